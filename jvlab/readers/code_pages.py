"""Tell the code page of a file that is not Unicode, from the words that J-V files use."""

import re

# Of two that make as much sense, the earlier wins.
_CODE_PAGES = ("cp1252", "cp850", "cp1251", "gbk", "cp932", "cp949", "cp1253", "cp1250")
_SENSE = re.compile(
    r"(?<![^\W_])[µμ][AVm]|°C|℃|m²|[Ff]läche|电压|电流|面积|温度|電圧|電流|面積|전압|전류|면적|온도"
    r"|[UIJ][, (\[]+(?:мк?)?[ВА]\b|(?i:напряжение|площадь|температура)"  # noqa: RUF001
)
_SAMPLED_BYTES = 10_000


def code_page_of(data: bytes) -> str:
    start = b"\n".join(line for line in data[:_SAMPLED_BYTES].splitlines() if not line.isascii())
    return max(_CODE_PAGES, key=lambda page: len(_SENSE.findall(start.decode(page, "replace"))))
