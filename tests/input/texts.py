"""What tools print, and the options that it means.

The strace lines are recorded from strace 6.1. The rest follow the print statements in each
tool's source, which the reader's docstring names.
"""

NV12 = "-f NV12 -s 320x192 --stride 384 --field none --colorspace rec709"
NV12M = "-f NV12M -s 64x48 --stride 128 --sizeimage 8192,4096 --field none --colorspace rec709"
Y16_BE = "-f Y16_BE -s 320x192 --stride 704 --field none --colorspace srgb"
VBI = "-f GREY -s 1440x36"

V4L2_CTL = """\
Format Video Capture:
\tWidth/Height      : 320/192
\tPixel Format      : 'NV12' (Y/UV 4:2:0)
\tField             : None
\tBytes per Line    : 384
\tSize Image        : 110592
\tColorspace        : Rec. 709
\tTransfer Function : Default (maps to Rec. 709)
\tYCbCr/HSV Encoding: Default (maps to Rec. 709)
\tQuantization      : Default (maps to Limited Range)
\tFlags             :
"""
V4L2_CTL_VBI = """\
Format VBI Capture:
\tSampling Rate   : 27000000 Hz
\tOffset          : 24 samples (8.88889e-07 secs after leading edge)
\tSamples per Line: 1440
\tSample Format   : 'GREY'
\tStart 1st Field : 6
\tCount 1st Field : 17
\tStart 2nd Field : 319
\tCount 2nd Field : 19
"""
SUBDEV = """\
ioctl: VIDIOC_SUBDEV_G_FMT (pad=0,stream=0)
\tWidth/Height      : 64/48
\tMediabus Code     : 0x300f (MEDIA_BUS_FMT_SRGGB10_1X10)
\tField             : None
\tColorspace        : Raw
"""
FORMAT_LIST = """\
ioctl: VIDIOC_ENUM_FMT
\tType: Video Capture

\t[0]: 'Y16 -BE' (16-bit Greyscale BE)
\t\tSize: Discrete 640x480
\t\t\tInterval: Discrete 0.033s (30.000 fps)
\t\tSize: Discrete 320x240
\t[1]: 'MJPG' (Motion-JPEG, compressed)
\t\tSize: Discrete 1280x720
\t[2]: 'NV12' (Y/UV 4:2:0)
\t\tSize: Stepwise 16x16 - 4096x2160 with step 2/2
"""
OLD_FORMAT_LIST = """\
ioctl: VIDIOC_ENUM_FMT
\tIndex       : 0
\tType        : Video Capture
\tPixel Format: 'RG10'
\tName        : 10-bit Bayer RGRG/GBGB
\t\tSize: Discrete 3264x2464
"""
KERNEL = (
    "[  122.43] video0: VIDIOC_S_FMT: type=vid-cap, width=320, height=192, pixelformat=NV12 "
    "little-endian (0x3231564e), field=none, bytesperline=384, sizeimage=110592, colorspace=3, "
    "flags=0x0, ycbcr_enc=0, quantization=0, xfer_func=0\n"
)
KERNEL_PLANES = (
    "Mar 1 10:00:00 board kernel: video4: VIDIOC_G_FMT: type=vid-cap-mplane, width=64, height=48, "
    "format=NM12 little-endian (0x32314d4e), field=none, colorspace=3, num_planes=2, flags=0x0, "
    "ycbcr_enc=0, quantization=0, xfer_func=0\n"
    "Mar 1 10:00:00 board kernel: plane 0: bytesperline=128 sizeimage=8192\n"
    "Mar 1 10:00:00 board kernel: plane 1: bytesperline=128 sizeimage=4096\n"
)
_PIX = (
    r"fmt.pix={width=320, height=192, pixelformat=v4l2_fourcc('Y', '1', '6', '\xa0') "
    "/* V4L2_PIX_FMT_Y16_BE */, field=V4L2_FIELD_NONE, bytesperline=704, sizeimage=135168, "
    "colorspace=V4L2_COLORSPACE_SRGB}"
)
STRACE_ASKED = "ioctl(3, VIDIOC_S_FMT, {{type=V4L2_BUF_TYPE_VIDEO_CAPTURE, {}}}".format(
    _PIX.replace("704", "0")
)
STRACE_ANSWER = f" => {{{_PIX}}}) = 0\n"
STRACE = STRACE_ASKED + STRACE_ANSWER
STRACE_PLANES = (
    "ioctl(3, 0xc0d05604 /* VIDIOC_G_FMT */, {type=0x9 /* V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE */, "
    "fmt.pix_mp={width=64, height=48, pixelformat=v4l2_fourcc('N', 'M', '1', '2') "
    "/* V4L2_PIX_FMT_NV12M */, field=0x1 /* V4L2_FIELD_NONE */, colorspace=0x3 "
    "/* V4L2_COLORSPACE_REC709 */, plane_fmt=[{sizeimage=8192, bytesperline=128}, "
    "{sizeimage=4096, bytesperline=128}], num_planes=2}}) = 0\n"
)
TRACER = """\
{ "fd":3, "ioctl":"VIDIOC_S_FMT", "from_driver":{ "v4l2_format":{
  "type":"V4L2_BUF_TYPE_VIDEO_CAPTURE", "v4l2_pix_format":{
    "width":320, "height":192, "pixelformat":"V4L2_PIX_FMT_NV12", "field":"V4L2_FIELD_NONE",
    "bytesperline":384, "sizeimage":110592, "colorspace":"V4L2_COLORSPACE_REC709",
    "priv":"V4L2_PIX_FMT_PRIV_MAGIC", "flags":"", "ycbcr_enc":"V4L2_YCBCR_ENC_DEFAULT",
    "hsv_enc":0, "quantization":"V4L2_QUANTIZATION_DEFAULT", "xfer_func":"V4L2_XFER_FUNC_DEFAULT"
  } } } },
"""
TRACER_PLANES = """\
{"fd":3,"ioctl":"VIDIOC_G_FMT","from_driver":{"v4l2_format":{
"type":"V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE","v4l2_pix_format_mplane":{"width":64,"height":48,
"pixelformat":"V4L2_PIX_FMT_NV12M","field":"V4L2_FIELD_NONE","colorspace":"V4L2_COLORSPACE_REC709",
"num_planes":2,"plane_fmt":[{"sizeimage":8192,"bytesperline":128},
{"sizeimage":4096,"bytesperline":128}],"flags":"","ycbcr_enc":"V4L2_YCBCR_ENC_DEFAULT"}}}}
"""
PICAMERA2 = (
    "{'use_case': 'still', 'transform': <libcamera.Transform 'identity'>, 'colour_space': "
    "<libcamera.ColorSpace 'sYCC'>, 'buffer_count': 1, 'main': {'format': 'BGR888', 'size': "
    "(100, 48), 'preserve_ar': True, 'stride': 320, 'framesize': 15360}, 'lores': None, 'raw': "
    "{'format': 'SBGGR12_CSI2P', 'size': (384, 256), 'stride': 608, 'framesize': 155648}, "
    "'controls': {'FrameDurationLimits': (100, 1000000000)}, 'sensor': {'bit_depth': 12, "
    "'output_size': (384, 256)}, 'display': None}"
)
FBSET = """\
mode "800x480-60"
    # D: 33.500 MHz, H: 31.515 kHz, V: 59.915 Hz
    geometry 800 480 800 960 {}
    timings 29850 89 164 23 10 10 10
    rgba {}
endmode

Frame buffer device information:
    Type        : PACKED PIXELS
    LineLength  : {}
"""
MPP = "mpp[812]: mpi_dec_test: 0x7f5 decoder require buffer w:h [{}] stride [{}] buf_size {}"
FFMPEG = """\
Input #0, video4linux2,v4l2, from '/dev/video0':
  Stream #0:0: Video: mjpeg (Baseline), yuvj422p(pc, bt470bg/unknown/unknown), 1280x720, 30 fps
"""
FFMPEG_OUTPUT = """\
Output #0, rawvideo, to 'a.yuv':
  Stream #0:0: Video: rawvideo (I420 / 0x30323449), yuv420p(pc, bt709/bt709/iec61966-2-1, \
top first), 64x48 [SAR 1:1 DAR 4:3], q=2-31, 921 kb/s, 25 fps, 25 tbn
"""
RGB_0_10 = "video/x-raw-rgb, bpp=(int){}, endianness=(int){}, {}, width=(int)64, height=(int)48"
BGRX_MASKS = "red_mask=(int)65280, green_mask=(int)16711680, blue_mask=(int)-16777216"
SD = "width=64,height=48"

# Each text, and its likeliest format.
FIRST = [
    (V4L2_CTL, NV12),
    (" ".join(V4L2_CTL.split()), NV12),
    (V4L2_CTL + V4L2_CTL_VBI + OLD_FORMAT_LIST + SUBDEV, NV12),
    (V4L2_CTL.replace(": Rec. 709", ": HDTV and modern devices (ITU709)"), NV12),
    (V4L2_CTL.replace(": Rec. 709", ": Unknown (00000003)"), NV12),
    ("$ v4l2-ctl -v width=321,height=192,pixelformat=NV12,bytesperline=380\n" + V4L2_CTL, NV12),
    (V4L2_CTL_VBI, VBI),
    ("Format SDR Capture:\n Sample Format : 'CU08' (Complex U8)\n Buffer Size : 4096",
     "-f CU8 --sizeimage 4096"),
    (SUBDEV, "-f SRGGB10 -s 64x48 --field none --colorspace raw"),
    (SUBDEV.replace("0x300f (MEDIA_BUS_FMT_SRGGB10_1X10)", "0x3012"),
     "-f SRGGB12 -s 64x48 --field none --colorspace raw"),
    (OLD_FORMAT_LIST, "-f SRGGB10 -s 3264x2464"),
    ("v4l2-ctl -d1 --set-fmt-video=width=64,height=48,pixelformat=RG10 --stream-mmap",
     "-f SRGGB10 -s 64x48"),
    ("v4l2-ctl --set-fmt-video width=0x40,\\\nheight=48,pixelformat='Y16 ',bytesperline=256",
     "-f Y16 -s 64x48 --stride 256"),
    ('ssh pi "v4l2-ctl -v pixelformat=NM12,width=64,height=48,field=seq_tb,ycbcr=709"',
     "-f NV12M -s 64x48 --field seq_tb --ycbcr-enc 709"),
    (f"v4l2-ctl -v {SD},bytesperline=999; v4l2-ctl -v 'pixelformat=Y16 -BE'", "-f Y16_BE -s 64x48"),
    (f"v4l2-ctl -v {SD} -d 1\nv4l2-ctl -v pixelformat=YUYV -d 2", "-f YUYV"),
    (f"v4l2-ctl -v {SD},pixelformat=1", "-s 64x48"),
    (f"v4l2-ctl -x pixelformat=H264 -v {SD},pixelformat=422P", "-f YUV422P -s 64x48"),
    ("media-ctl -V '\"a\":0[fmt:Y8_1X8/64x48]'; v4l2-ctl -v pixelformat=GREY", "-f GREY -s 64x48"),
    (KERNEL, NV12),
    (KERNEL.replace(" little-endian (0x3231564e)", "").replace("384,", "384"), NV12),
    (KERNEL + KERNEL.replace("FMT: ", "FMT: error -16: ").replace("320", "64"), NV12),
    (KERNEL + KERNEL.replace("S_FMT", "TRY_FMT").replace("320", "64"), NV12),
    (KERNEL.replace("320", "64") + KERNEL + KERNEL.replace("vid-cap", "vid-overlay"), NV12),
    (KERNEL + KERNEL_PLANES.replace("vid-cap", "vid-out"), NV12),
    (KERNEL_PLANES, NV12M),
    ("vbi0: VIDIOC_G_FMT: type=vbi-cap, sampling_rate=27000000, offset=24, samples_per_line=1440, "
     "sample_format=GREY little-endian (0x59455247), start=6,319, count=18,18", VBI),
    (STRACE, Y16_BE),
    (STRACE.replace("(3,", "(3</dev/video0<char 81:0>>,").replace("= 0", "= 0 <0.000012>"), Y16_BE),
    (STRACE + STRACE_ASKED.replace("320", "64") + ") = -1 EBUSY (Device or resource busy)", Y16_BE),
    (f"[pid  7] {STRACE_ASKED} <unfinished ...>\n[pid  8] <... ioctl resumed>) = -1 EAGAIN\n"
     f"[pid  7] <... ioctl resumed>{STRACE_ANSWER}", Y16_BE),
    (STRACE_PLANES, NV12M),
    ("ioctl(3, 0xc0d05604, {type=0x4, fmt.vbi={sampling_rate=27000000, offset=24, samples_per_line"
     "=1440, sample_format=0x59455247, start=[6, 319], count=[18, 18], flags=0x2}}) = 0", VBI),
    ("[\n" + TRACER, NV12),
    (TRACER + TRACER.replace('"from', '"errno":"EBUSY", "from').replace("320", "64"), NV12),
    (TRACER + TRACER.replace("320", "64")[:200], NV12),
    (TRACER_PLANES, NV12M),
    ("Video format: Y16_BE (a0363159) 320x192 (stride 704) field none buffer size 135168",
     "-f Y16_BE -s 320x192 --stride 704 --field none"),
    ("[fmt:RGB555_2X8_PADHI_BE/64x48]", "-f RGB555X -s 64x48"),
    ("[fmt:RGB555_2X8_PADHI_LE/64x48]", "-f RGB555 -s 64x48"),
    ("[fmt:RGB444_2X8_PADHI_BE/64x48]", "-f RGB444 -s 64x48 --endian big"),
    ("[fmt:SBGGR10_2X8_PADLO_BE/64x48]", "-f SBGGR10 -s 64x48 --bit-align msb --endian big"),
    ("[fmt:SBGGR10_2X8_PADLO_LE/64x48]", "-f SBGGR10 -s 64x48 --bit-align msb"),
    ("[fmt:RGB888_1X32_PADHI/64x48]", "-f XBGR32 -s 64x48"),
    ("configuring streams: (0) 64x48-0x34325258", "-f XBGR32 -s 64x48"),
    ("configuring streams: (0) 64x48-NV12/Rec709/Linear/Rec601/Full",
     "-f NV12 -s 64x48 --colorspace rec709 --ycbcr-enc 601 --quantization full-range "
     "--xfer-func none"),
    ("configuring streams: (0) 64x48-R8/Unset\n1.0 (0.00 fps) cam0-stream0 seq: 000000 bytesused: "
     + "96\n" + "1.1 (9.00 fps) cam0-stream0 seq: 000001 bytesused: 6144\n" * 2,
     "-f GREY -s 64x48 --stride 128"),
    ("configuring streams: (0) 132x98-YUV420 (1) 384x256-SBGGR12_CSI2P\n"
     "Raw stream: 384x256 stride 608 format SBGGR12_CSI2P", "-f SBGGR12P -s 384x256 --stride 608"),
    ('{"format": "XBGR8888", "size": [64, 48], "stride": null}', "-f RGBX32 -s 64x48"),
    ("StreamConfiguration({'size': (100, 48),\n 'format': 'YUV420', 'stride': 128})",
     "-f YUV420 -s 100x48 --stride 128"),
    (FBSET.format(16, "5/11,6/5,5/0,0/0", 1664), "-f RGB565 -s 800x480 --stride 1664"),
    (FBSET.format(16, "5/10,5/5,5/0,0/0", 1600), "-f XRGB555 -s 800x480"),
    (FBSET.format(24, "8/16,8/8,8/0,0/0", 2400), "-f BGR24 -s 800x480"),
    (FBSET.format(32, "8/16,8/8,8/0,0/0", 3200), "-f XBGR32 -s 800x480"),
    (FBSET.format(32, "8/0,8/8,8/16,8/24", 3200), "-f RGBA32 -s 800x480"),
    (FBSET.format(16, "5/11,6/5,5/0,0/0\n nonstd 1", 1600), "-f RGB565 -s 800x480"),
    (FBSET.format(8, "8/0,8/0,8/0,0/0", 800), "-f PAL8 -s 800x480"),
    ("geometry 60 48 64 50 8\n grayscale true", "-f GREY -s 60x48 --stride 64 --scanlines 50"),
    (FFMPEG + FFMPEG_OUTPUT,
     "-f YUV420 -s 64x48 --field interlaced_tb --colorspace rec709 --ycbcr-enc 709 "
     "--quantization full-range --xfer-func srgb"),
    ("Stream #0.0: Video: rawvideo, yuyv422, 640x480, 147456 kb/s", "-f YUYV -s 640x480"),
    ("Stream #0:0: Video: rawvideo (RGB[24] / 0x18424752), rgb24, 64x48", "-f RGB24 -s 64x48"),
    ("Stream #0:0: Video: rawvideo (YV12 / 0x32315659), yuv420p, 64x48", "-f YVU420 -s 64x48"),
    ("Stream #0:0: Video: rawvideo, 1 reference frame (NV12 / 0x3231564E), nv12(tv, top coded "
     "first (swapped), left), 64x48 (0x0)",
     "-f NV12 -s 64x48 --field interlaced --quantization lim-range"),
    ("video/x-raw,format=NV12,width=1280,height=720", "-f NV12 -s 1280x720 --colorspace rec709"),
    ("video/x-raw,format=NV12,width=720,height=576", "-f NV12 -s 720x576"),
    ("video/x-raw,format=RGB,width=1280,height=720", "-f RGB24 -s 1280x720"),
    ("video/x-raw,format=NV12,width=1280,height=720,colorimetry=1:0:0:0",
     "-f NV12 -s 1280x720 --colorspace rec709"),
    (f"video/x-raw(memory:DMABuf), format=DMA_DRM, drm-format=AB24, {SD}", "-f RGBA32 -s 64x48"),
    ("video/x-raw, format=DMA_DRM, drm-format=NV12:0x0100000000000002, width=128, height=64",
     "-f NV12 -s 128x64 --modifier I915_FORMAT_MOD_Y_TILED"),
    (f"v4l2src ! 'video/x-raw,format=NV12,width=8,height=6' ! videoscale ! 'video/x-raw,{SD}'",
     "-f NV12 -s 64x48"),
    (f"v4l2src ! image/jpeg,{SD} ! jpegdec ! video/x-raw,format=I420 ! filesink",
     "-f YUV420 -s 64x48"),
    (f"v4l2src ! video/x-bayer,format=rggb,{SD} ! bayer2rgb ! video/x-raw,framerate=30/1",
     "-s 64x48"),
    (f"gst-launch-1.0 a ! video/x-raw,format=NV12,{SD},colorimetry=bt709 ! b\n"
     f"run('gst-launch-1.0 a ! video/x-raw,format=NV12,{SD}')", "-f NV12 -s 64x48"),
    (f"/GstFileSink:f.GstPad:sink: caps = video/x-raw,format=NV12,{SD}\n"
     f"/GstXvImageSink:x.GstPad:sink: caps = video/x-raw,format=YUY2,{SD}", "-f NV12 -s 64x48"),
    (f"video/x-raw-yuv, format=(fourcc)YUY2, {SD}, color-matrix=(string)hdtv, interlaced=true",
     "-f YUYV -s 64x48 --field interlaced --ycbcr-enc 709"),
    ("video/x-raw-yuv, format=(fourcc)0x30303859, width=1280, height=720", "-f GREY -s 1280x720"),
    (f"video/x-raw-gray, bpp=(int)16, depth=(int)16, endianness=(int)1234, {SD}",
     "-f Y16 -s 64x48"),
    (RGB_0_10.format(32, 4321, BGRX_MASKS), "-f XBGR32 -s 64x48"),
    (RGB_0_10.format(32, 4321, BGRX_MASKS + ", alpha_mask=(int)255"), "-f ABGR32 -s 64x48"),
    (RGB_0_10.format(24, 4321, "red_mask=0xff0000, green_mask=0xff00, blue_mask=255"),
     "-f RGB24 -s 64x48"),
    (RGB_0_10.format(16, 1234, "red_mask=63488, green_mask=2016, blue_mask=31"),
     "-f RGB565 -s 64x48"),
]  # fmt: skip

# Texts that leave a choice, and all that they offer.
CHOICES = [
    (FORMAT_LIST,
     ["-f Y16_BE -s 640x480", "-f Y16_BE -s 320x240", "-f MJPEG -s 1280x720", "-f NV12"]),
    ("[fmt:SRGGB12_1X12/64x48]", ["-f SRGGB12 -s 64x48", "-f SRGGB12P -s 64x48"]),
    (PICAMERA2, ["-f RGB24 -s 100x48 --stride 320 --colorspace jpeg",
                 "-f SBGGR12P -s 384x256 --stride 608"]),
    ("[{'format': SRGGB10_CSI2P, 'unpacked': 'SRGGB10', 'bit_depth': 10, 'size': (640, 480)}]",
     ["-f SRGGB10P -s 640x480", "-f SRGGB10 -s 640x480"]),
    (MPP.format("376:248", "384:256", 147456),
     ["-f NV12 -s 376x248 --stride 384 --scanlines 256", "-f NV12 -s 376x248"]),
    (MPP.format("64:48", "80:48", 6000),
     ["-f NV12 -s 64x48 --stride 80", "-f NV12 -s 64x48 --stride 80 --sizeimage 6000",
      "-f NV12 -s 64x48", "-f NV15 -s 64x48", "-f NV15 -s 64x48 --sizeimage 6000"]),
    (FFMPEG, ["-f MJPEG", "-f YUV422P -s 1280x720 --ycbcr-enc 601 --quantization full-range"]),
    (f"caps : video/x-raw, format={{ (string)NV12, (string)YUY2 }}, {SD}, framerate={{ 5/1, 9/1 }};"
     "\n video/x-raw, format=GRAY8, width=[ 16, 64 ], height=[ 16, 48 ]\n image/jpeg, width=8",
     ["-f NV12 -s 64x48", "-f YUYV -s 64x48", "-f GREY", "-f MJPEG"]),
    ("video/x-raw,format=NV12_16L32S,width=200,height=100",
     ["-f NV12_16L32S -s 200x100", "-f MM21 -s 200x100"]),
]  # fmt: skip
