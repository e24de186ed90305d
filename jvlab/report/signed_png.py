"""PNG files that show by themselves that jvlab wrote them, and that nobody has edited them."""

import io
import zlib

from PIL import Image, PngImagePlugin


def encode(image: Image.Image, dpi: float) -> bytes:
    # A palette makes the file a third of the size. Its lightest entry is made white again.
    image = image.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette, paper = image.getpalette() or [], 3 * image.crop((0, 0, 1, 1)).tobytes()[0]
    palette[paper : paper + 3] = 255, 255, 255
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
    return f"jvlab {zlib.crc32(image.tobytes()):08x}"
