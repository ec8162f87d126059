"""Other projects' names that count only with their prefix, since alone they would mislead."""

import re


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.upper().split("=") for pair in text.split())


# A project's name, and the name that our table has for the same bytes.
SPELLINGS = {
    # Names of a 32-bit word, as a little-endian machine has it, and second names in pixdesc.c.
    "ffmpeg": _pairs(
        "rgb32=ABGR32 bgr32=RGBA32 rgb32_1=BGRA32 bgr32_1=ARGB32 0rgb32=XBGR32 0bgr32=RGBX32 "
        "rgb8=RGB332 gray8=GREY y8=GREY y10le=Y10 y12le=Y12 y14le=Y14 y16le=Y16 y16be=Y16_BE "
        "gbr24p=gbrp"
    ),
    "gst": {},
    # The fourccs of drm_fourcc.h that are not also the format's name there.
    "drm": _pairs(
        "RGB8=RGB332 XR12=XRGB444 XB12=XBGR444 RX12=RGBX444 BX12=BGRX444 AR12=ARGB444 "
        "AB12=ABGR444 RA12=RGBA444 BA12=BGRA444 XR15=XRGB555 XB15=XBGR555 RX15=RGBX555 "
        "BX15=BGRX555 AR15=ARGB555 AB15=ABGR555 RA15=RGBA555 BA15=BGRA555 RG16=RGB565 "
        "BG16=bgr565le RG24=BGR24 BG24=RGB24 XR24=XBGR32 XB24=RGBX32 RX24=BGRX32 BX24=XRGB32 "
        "AR24=ABGR32 AB24=RGBA32 RA24=BGRA32 BA24=ARGB32 XR30=x2rgb10le RX30=RGBX1010102 "
        "AR30=ARGB2101010 RA30=RGBA1010102 RG48=BGR48 BG48=RGB48 AB48=rgba64le AVUY=YUVA32 "
        "XYUV=VUYX32 XVUY=YUVX32 VU24=YUV24 YUV9=YUV410 YVU9=YVU410 YU11=YUV411P YU12=YUV420 "
        "YV12=YVU420 YU16=YUV422P YV16=YVU422M YU24=YUV444M YV24=YVU444M"
    ),
    # PFNC counts the bits of one component, where others count those of a pixel.
    "pfnc": _pairs(
        "RGB8=RGB24 BGR8=BGR24 RGBa8=RGBA32 BGRa8=ABGR32 RGB16=RGB48 BGR16=BGR48 RGBa16=rgba64le "
        "RGB8Packed=RGB24 BGR8Packed=BGR24 RGBA8Packed=RGBA32 BGRA8Packed=ABGR32 "
        "YUV422_8=YUYV YUV422_8_UYVY=UYVY YUV422Packed=UYVY YUV422_YUYV_Packed=YUYV "
        "YCbCr8=YUV24 YCbCr422_8=YUYV YCbCr422_8_CbYCrY=UYVY YCbCr601_422_8=YUYV "
        "YCbCr601_422_8_CbYCrY=UYVY Coord3D_C16=Z16"
    ),
}

YUVJ = re.compile(r"yuvj(?=4\d\dp$)", re.IGNORECASE)
_FULL_RANGE_PFNC = re.compile(r"pfnc:YCbCr(8|422)", re.IGNORECASE)


def implies_full_range(name: str) -> bool:
    """FFmpeg's yuvj and PFNC's plain YCbCr state a range as well as a layout."""
    name = name.strip().strip("'\"").strip()
    return bool(YUVJ.search(name) or _FULL_RANGE_PFNC.match(name))
