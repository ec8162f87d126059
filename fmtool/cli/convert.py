"""`fmtool convert`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from fmtool.cli import console, files, options, values
from fmtool.cli.help import Command, examples
from fmtool.cli.values import Value
from fmtool.colour.style import Style
from fmtool.support.errors import UnsupportedError
from fmtool.support.selection import ALL, Selection
from fmtool.v4l2.spec import DumpSpec

_Y4M = "y4m"
_TARGET = Value(
    "FORMAT",
    lambda name: DumpSpec() if name.lower() == _Y4M else options.named_format(name),
    lambda: (_Y4M, *options.format_names()),
)


@click.command(
    "convert",
    cls=Command,
    epilog=examples(
        (
            "fmtool convert tiled.raw -f NV12MT -s 1080p --to NV12 -o plain.raw",
            "Untile, sample for sample.",
        ),
        (
            "fmtool convert photo.png --to YUYV --to-stride 4096 -o test.raw",
            "Make a padded buffer for an output device.",
        ),
        ("fmtool convert dump.raw --to y4m -o - | ffplay -", "Play a dump."),
    ),
)
@click.argument("input_path", metavar="INPUT", type=options.FILE)
@click.option("--to", "target", type=_TARGET, required=True, help="The format to write, or y4m.")
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    metavar="OUT",
    required=True,
    help="A file, or - for stdout.",
)
@click.option(
    "--frames", type=options.FRAMES, help="Which frames: 3, 2-5, 7- or a comma list. Default: all."
)
@click.option(
    "--to-stride", "bytesperline_to", type=options.NUMBERS, help="Bytes a row of the output."
)
@click.option(
    "--to-scanlines", "scanlines_to", type=options.NUMBER, help="Rows allocated in the output."
)
@click.option(
    "--to-sizeimage", "sizeimage_to", type=options.NUMBERS, help="Bytes a buffer of the output."
)
@click.option(
    "--to-ycbcr-enc",
    "ycbcr_enc_to",
    type=options.enum("ycbcr_enc"),
    help="Y'CbCr encoding of the output.",
)
@click.option(
    "--to-quantization",
    "quantization_to",
    type=options.enum("quantization"),
    help="Range of the output.",
)
@click.option(
    "--fps",
    type=Value("N", values.positive),
    default="30",
    help="Frame rate that y4m states. Default: 30.",
)
@click.option(
    "--demosaic",
    type=click.Choice(["malvar", "bilinear", "none"]),
    default="malvar",
    help="From Bayer to other formats. Default: malvar.",
)
@options.palette_option
@options.format_options()
def command(
    input_path: str,
    target: DumpSpec,
    output: str,
    frames: Selection | None,
    stated: options.Stated,
    **given: Any,
) -> None:
    """Turn a dump or a picture into another raw format.

    It is lossless, sample for sample, whenever only the layout differs. INPUT may also be a
    PNG, JPEG, TIFF, BMP or PPM file; the colour options then describe the output. Padding is
    written as zeros.
    """
    wishes = {k.removesuffix("_to"): v for k, v in given.items() if k.endswith("_to") and v}
    target = replace(target, **wishes)
    source = files.open_input(input_path)
    asked = files.resolve(stated, source)
    files.check_output(output)
    pix = files.complete(source, asked, pictures=True)
    radio = [bool(p.format and p.format.family == "sdr") for p in (pix, target)]
    if target.format and all(radio):
        from fmtool.cli.sdr import convert as convert_samples

        convert_samples(source, pix, target.format, output)
        return
    if any(radio):
        raise UnsupportedError(
            "radio samples and pictures do not convert into each other; "
            "'fmtool decode' draws a spectrum"
        )

    from fmtool.cli.frames import FrameRun
    from fmtool.reading.reader import Dump
    from fmtool.support.wording import plural
    from fmtool.transcode import Transcoder

    dump = Dump(source, pix)
    style = Style(demosaic=given["demosaic"], palette=files.read_palette(given["palette"]))
    transcoder = Transcoder(dump.format, asked, target, style, given["fps"])
    run = FrameRun(dump)
    with files.open_output(output) as write:
        for _, pieces in run.results(frames or ALL, transcoder.transcode):
            for piece in pieces:
                write(piece)
    if output != "-":
        described = ": " + console.shell_line(transcoder.written.args()) if target.format else ""
        console.note(f"wrote {plural(run.done, 'frame')} to {output}{described}")
    run.finish()
