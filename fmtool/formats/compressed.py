"""JPEG and the video codecs."""

from fmtool.formats.pixel_format import PixelFormat, coded, opaque

_FRAMED = "Its frames have no markers, so they need IVF or 'v4l2-ctl --stream-to-hdr' framing."
_REAL_VIDEO = (
    "V4L2 does not say how a buffer holds the slice table and the codec's setup data; "
    "decode the RealMedia file that the buffers came from with ffmpeg"
)


def _jpeg(name: str, fourcc: str, aka: str) -> PixelFormat:
    # The encoder takes RGB, since JPEG fixes its own matrix and range.
    return coded(
        name, fourcc, "compressed", "fmtool.codecs.jpeg", aka, codec_encodes=True,
        decodes_to="RGB24",
    )  # fmt: skip


def _video(name: str, fourcc: str, aka: str = "", note: str | None = None) -> PixelFormat:
    return coded(
        name, fourcc, "compressed", "fmtool.codecs.video", aka, decodes_to="YUV420", note=note
    )


def _stateless(name: str, fourcc: str, headers: str, stateful: str) -> PixelFormat:
    reason = (
        f"a stateless decoder gets {headers} through V4L2 controls, so the buffers alone are "
        f"not enough; decode the stream that they were cut from as {stateful}"
    )
    return opaque(name, fourcc, "compressed", reason)


# fmt: off
FORMATS = (
    _jpeg("MJPEG", "MJPG", "drm:MJPEG ffmpeg:mjpeg"),
    _jpeg("JPEG", "JPEG", "jpg JFIF"),
    _video("DV", "dvsd", "ffmpeg:dvvideo"),
    _video("MPEG", "MPEG", "ffmpeg:mpegts", "A program stream or a transport stream."),
    _video("H264", "H264", "ffmpeg:h264 AVC H.264"),
    _video("H264_NO_SC", "AVC1",
           note="Each NAL unit follows its length, or has a --stream-to-hdr buffer to itself."),
    _video("H264_MVC", "M264", "MVC", "Only the base view is decoded."),
    _video("H263", "H263", "ffmpeg:h263 H.263"),
    _video("MPEG1", "MPG1", "ffmpeg:mpeg1video"),
    _video("MPEG2", "MPG2", "ffmpeg:mpeg2video"),
    _video("MPEG4", "MPG4", "ffmpeg:mpeg4"),
    _video("XVID", "XVID"),
    _video("VC1_ANNEX_G", "VC1G", "ffmpeg:vc1"),
    _video("VC1_ANNEX_L", "VC1L", "ffmpeg:wmv3 RCV"),
    _video("VP8", "VP80", "ffmpeg:vp8", _FRAMED),
    _video("VP9", "VP90", "ffmpeg:vp9", _FRAMED),
    _video("HEVC", "HEVC", "ffmpeg:hevc H265 H.265"),
    _video("AV1", "AV01", "ffmpeg:av1"),
    _video("SPK", "SPK0", "ffmpeg:flv1"),
    opaque("RV30", "RV30", "compressed", _REAL_VIDEO),
    opaque("RV40", "RV40", "compressed", _REAL_VIDEO),
    coded("FWHT", "FWHT", "compressed", "fmtool.codecs.fwht", decodes_to="YUV420"),
    # These two stateless formats keep the frame header in the buffer.
    _video("VP8_FRAME", "VP8F", note=_FRAMED),
    _video("VP9_FRAME", "VP9F", note=_FRAMED),
    _stateless("MPEG2_SLICE", "MG2S", "the sequence and picture headers", "MPEG2"),
    _stateless("H264_SLICE", "S264", "the SPS and PPS", "H264"),
    _stateless("HEVC_SLICE", "S265", "the SPS and PPS", "HEVC"),
    _stateless("AV1_FRAME", "AV1F", "the sequence header", "AV1"),
    _stateless("FWHT_STATELESS", "SFWH", "the frame header", "FWHT"),
    coded("S5C_UYVY_JPG", "S5CI", "vendor", "fmtool.codecs.s5c", multiplanar=True,
          decodes_to="UYVY",
          note="A JPEG and a UYVY preview in one buffer; 'fmtool split-s5c' saves both."),
)
# fmt: on
