"""PNG files that show by themselves that jvlab wrote them, and that nobody has edited them."""

import io
import zlib

from PIL import Image, PngImagePlugin

_MOST_PIXELS_FOR_A_PALETTE, _ROWS_AT_ONCE = 2_500_000, 100


def encode(image: Image.Image, dpi: float) -> bytes:
    # A palette makes the file a third of the size, but finding it takes thrice the image's memory.
    if image.width * image.height <= _MOST_PIXELS_FOR_A_PALETTE:
        image = image.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        palette, paper = image.getpalette() or [], 3 * image.crop((0, 0, 1, 1)).tobytes()[0]
        palette[paper : paper + 3] = 255, 255, 255  # its lightest entry is made white again
        image.putpalette(palette)
    notes, file = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("Software", _signature(image))
    image.save(file, "png", compress_level=3, pnginfo=notes, dpi=(dpi, dpi))
    return file.getvalue()


def is_signed(data: bytes) -> bool:
    try:
        with Image.open(io.BytesIO(data), formats=["png"]) as image:
            software = str(image.info.get("Software"))
            return software.startswith("jvlab") and software == _signature(image)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return False


def _signature(image: Image.Image) -> str:
    checksum = 0
    for top in range(0, image.height, _ROWS_AT_ONCE):
        strip = image.crop((0, top, image.width, min(top + _ROWS_AT_ONCE, image.height)))
        checksum = zlib.crc32(strip.tobytes(), checksum)
    return f"jvlab {checksum:08x}"
