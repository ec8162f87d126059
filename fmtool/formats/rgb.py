"""RGB, HSV and palette formats."""

from fmtool.formats.pixel_format import packed, planar

_ILL_DEFINED = "Deprecated; drivers disagree on its alpha bits, so they are read as padding."

# fmt: off
FORMATS = (
    packed("RGB332", "RGB1", "R3 G3 B2", "drm:RGB332"),
    packed("RGB444", "R444", "x4 R4 G4 B4", note=_ILL_DEFINED),
    packed("ARGB444", "AR12", "A4 R4 G4 B4", "drm:ARGB4444"),
    packed("XRGB444", "XR12", "x4 R4 G4 B4", "drm:XRGB4444 ffmpeg:rgb444le"),
    packed("RGBA444", "RA12", "R4 G4 B4 A4", "drm:RGBA4444"),
    packed("RGBX444", "RX12", "R4 G4 B4 x4", "drm:RGBX4444"),
    packed("ABGR444", "AB12", "A4 B4 G4 R4", "drm:ABGR4444"),
    packed("XBGR444", "XB12", "x4 B4 G4 R4", "drm:XBGR4444 ffmpeg:bgr444le"),
    packed("BGRA444", "GA12", "B4 G4 R4 A4", "drm:BGRA4444"),
    packed("BGRX444", "BX12", "B4 G4 R4 x4", "drm:BGRX4444"),
    packed("RGB555", "RGBO", "x1 R5 G5 B5", note=_ILL_DEFINED),
    packed("ARGB555", "AR15", "A1 R5 G5 B5", "drm:ARGB1555"),
    packed("XRGB555", "XR15", "x1 R5 G5 B5", "drm:XRGB1555 ffmpeg:rgb555le gst:RGB15"),
    packed("RGBA555", "RA15", "R5 G5 B5 A1", "drm:RGBA5551"),
    packed("RGBX555", "RX15", "R5 G5 B5 x1", "drm:RGBX5551"),
    packed("ABGR555", "AB15", "A1 B5 G5 R5", "drm:ABGR1555"),
    packed("XBGR555", "XB15", "x1 B5 G5 R5", "drm:XBGR1555 ffmpeg:bgr555le gst:BGR15"),
    packed("BGRA555", "BA15", "B5 G5 R5 A1", "drm:BGRA5551"),
    packed("BGRX555", "BX15", "B5 G5 R5 x1", "drm:BGRX5551"),
    packed("RGB565", "RGBP", "R5 G6 B5", "drm:RGB565 ffmpeg:rgb565le gst:RGB16"),
    packed("RGB555X", "RGBQ", "x1 R5 G5 B5", big_endian=True, note=_ILL_DEFINED),
    packed("ARGB555X", "AR15-BE", "A1 R5 G5 B5", big_endian=True),
    packed("XRGB555X", "XR15-BE", "x1 R5 G5 B5", "ffmpeg:rgb555be", big_endian=True),
    packed("RGB565X", "RGBR", "R5 G6 B5", "drm:RGB565_BE ffmpeg:rgb565be", big_endian=True),
    packed("BGR666", "BGRH", "B6 G6 R6 x14", big_endian=True),
    packed("BGR24", "BGR3", "B8, G8, R8", "drm:RGB888 ffmpeg:bgr24 gst:BGR"),
    packed("RGB24", "RGB3", "R8, G8, B8", "drm:BGR888 ffmpeg:rgb24 gst:RGB"),
    packed("BGR32", "BGR4", "B8, G8, R8, x8", note=_ILL_DEFINED),
    packed("ABGR32", "AR24", "B8, G8, R8, A8", "drm:ARGB8888 ffmpeg:bgra gst:BGRA"),
    packed("XBGR32", "XR24", "B8, G8, R8, x8", "drm:XRGB8888 ffmpeg:bgr0 gst:BGRx"),
    packed("BGRA32", "RA24", "A8, B8, G8, R8", "drm:RGBA8888 ffmpeg:abgr gst:ABGR"),
    packed("BGRX32", "RX24", "x8, B8, G8, R8", "drm:RGBX8888 ffmpeg:0bgr gst:xBGR"),
    packed("RGB32", "RGB4", "x8, R8, G8, B8", note=_ILL_DEFINED),
    packed("RGBA32", "AB24", "R8, G8, B8, A8", "drm:ABGR8888 ffmpeg:rgba gst:RGBA"),
    packed("RGBX32", "XB24", "R8, G8, B8, x8", "drm:XBGR8888 ffmpeg:rgb0 gst:RGBx"),
    packed("ARGB32", "BA24", "A8, R8, G8, B8", "drm:BGRA8888 ffmpeg:argb gst:ARGB"),
    packed("XRGB32", "BX24", "x8, R8, G8, B8", "drm:BGRX8888 ffmpeg:0rgb gst:xRGB"),
    packed("RGBX1010102", "RX30", "R10 G10 B10 x2", "drm:RGBX1010102"),
    packed("RGBA1010102", "RA30", "R10 G10 B10 A2", "drm:RGBA1010102"),
    packed("ARGB2101010", "AR30", "A2 R10 G10 B10", "drm:ARGB2101010 gst:BGR10A2_LE"),
    packed("BGR48_12", "B312", "B12 x4, G12 x4, R12 x4"),
    packed("BGR48", "BGR6", "B16, G16, R16", "drm:RGB161616 ffmpeg:bgr48le"),
    packed("RGB48", "RGB6", "R16, G16, B16", "drm:BGR161616 ffmpeg:rgb48le"),
    packed("ABGR64_12", "B412", "B12 x4, G12 x4, R12 x4, A12 x4"),

    packed("bgr565le", None, "B5 G6 R5", "drm:BGR565 gst:BGR16"),
    packed("x2rgb10le", None, "x2 R10 G10 B10", "drm:XRGB2101010"),
    packed("rgba64le", None, "R16, G16, B16, A16", "gst:RGBA64_LE"),
    planar("gbrp", None, "G8 / B8 / R8", (1, 1), "gst:GBR"),
    planar("gbrp10le", None, "x6 G10 / x6 B10 / x6 R10", (1, 1), "gst:GBR_10LE"),
    planar("gbrp12le", None, "x4 G12 / x4 B12 / x4 R12", (1, 1), "gst:GBR_12LE"),

    packed("HSV24", "HSV3", "H8, S8, V8", family="hsv"),
    packed("HSV32", "HSV4", "x8, H8, S8, V8", family="hsv"),
    packed("PAL8", "PAL8", "index8", "drm:C8", family="palette",
           note="The palette is not in the buffer: give it with --palette, or see grey."),
    packed("HI240", "HI24", "index8", family="palette", cube=(16, 5, 9, 5),
           note="Assumed: the Bt848's colour cube as xawtv sets it up, where the index is "
                "16 + 25 green + 5 red + blue, with 9 greens, 5 reds and 5 blues."),
)
# fmt: on
