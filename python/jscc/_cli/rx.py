"""Receive from a recording or a radio, to a file or live audio.

A recording made by `jscc tx` carries its code. Anything else needs --code, or the flags that the
transmitter was given.
"""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from .. import _audio, _code_file, _core, _link, _needs, _radio
from .._files import captures
from .._files.samples import SampleInfo, write_samples
from .._stream import MAX_CHANNELS, Assembler, Block, Stream
from . import options, plan
from .output import decibels, live_run, note, report, table, warn, with_progress

_DEFAULT_SEARCH_HZ = 30e3
#: Samples of silence allowed for gaps, beyond what the capture's own length explains.
_SPARE_SILENCE = 1 << 20
#: After the end of a stream, for its last samples to cross the flowgraph.
_DRAIN_S = 0.3

Runs = Iterable[tuple[int | None, Block]]


@dataclass
class _Outcome:
    """The latest lock's measurements, and the reason for having none."""

    locks: int = 0
    snr_db: float = 0.0
    margin_db: float = 0.0
    offset_hz: float = 0.0
    clock_ppm: float = 0.0
    foreign: str = ""


class _NothingHeard(ValueError):
    def __init__(self, foreign: str, where: str) -> None:
        super().__init__(
            {
                "wrong code": f"the signal {where} uses another code; give --code the transmitter's code file or .sigmf-meta, or use its flags",
                "wrong version": f"the signal {where} uses another version of the air format; update gr-jscc",
                "": f"no gr-jscc signal found {where}; check the frequency, the sample rate and format, and --n and --rate",
            }[foreign]
        )
        self.wrong_code = foreign == "wrong code"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture", nargs="?", metavar="CAPTURE", help="NAME.sigmf-meta, or a raw capture"
    )
    parser.add_argument("--out", metavar="FILE", help=".wav, .flac, .ogg, .npy, .f32 or .csv")
    parser.add_argument(
        "--audio", nargs="?", const="", metavar="DEVICE", help="play on a sound card"
    )
    parser.add_argument("--format", choices=tuple(captures.RAW_FORMATS), help="of a raw capture")
    parser.add_argument(
        "--carrier",
        type=options.number(-1e10, 1e10),
        metavar="HZ",
        help="the signal's place in a capture (default 0)",
    )
    parser.add_argument(
        "--search",
        type=options.number(0, 1e10),
        metavar="HZ",
        help="how far each side to look (default 30000)",
    )
    parser.add_argument(
        "--rate",
        type=options.number(1e-3, 1e9),
        metavar="HZ",
        help="the source's (default: the code file's, or 8000)",
    )
    parser.add_argument(
        "--channels",
        type=options.number(1, MAX_CHANNELS, int),
        help="the source's (default: the code file's, or 1)",
    )
    parser.add_argument(
        "--keep-listening",
        action="store_true",
        default=None,
        help="with a radio and --out, go on after a stream ends",
    )
    options.add_radio_options(parser, "the middle of the range")
    options.add_code_options(parser, 20)


def _check(args: argparse.Namespace) -> None:
    if (args.capture is None) == (args.device is None):
        raise ValueError("give one source: a CAPTURE, or --device for a radio")
    if (args.out is None) == (args.audio is None):
        raise ValueError("give one destination: --out FILE, or --audio")
    if args.device is None:
        options.refuse(
            args, ("freq", "gain", "antenna", "seconds", "keep_listening"), "needs --device"
        )
    else:
        options.refuse(args, ("format", "carrier"), "is for a capture, not a radio")
        if args.freq is None:
            raise ValueError("receiving from a radio needs --freq, in Hz")


def _plans(args: argparse.Namespace, capture: captures.Capture | None) -> list[plan.Plan]:
    """The codes to try. Flags alone may mean `tx`'s code for sound, or design()'s default."""
    info = SampleInfo(args.rate, args.channels or 1, None, None)
    flagged = options.given(args, ("n", "snr", *options.DESIGN_OPTIONS))
    if args.code:
        plans = [plan.from_code_flag(args, info)]
    elif capture and not flagged and _code_file.SIGMF_KEY in capture.metadata:
        plans = [
            plan.from_document(capture.metadata.child(_code_file.SIGMF_KEY).raw, args.capture, info)
        ]
    elif capture and not flagged:
        raise ValueError(
            f"{args.capture} does not carry its code; give --code FILE, or the transmitter's --n and --snr"
        )
    else:
        plans = [plan.for_live_audio(args, info)]
        with contextlib.suppress(ValueError):
            plans.append(plan.Plan(options.designed(args), plans[0].stream))
    stream = plans[0].stream
    if args.channels not in (None, stream.channels):
        raise ValueError(f"--channels: the code was made for {stream.channels}")
    if args.audio is not None and stream.channels > 1:
        raise ValueError(
            f"--audio plays one channel and this stream has {stream.channels}; use --out"
        )
    return [
        replace(p, stream=replace(stream, rate=args.rate or stream.rate))
        for p in dict.fromkeys(plans)
    ]


def _search_hz(args: argparse.Namespace, symbol_rate: float, room_hz: float) -> float:
    widest = max(0.0, min(room_hz, 0.999 * _core.max_search * symbol_rate))
    if args.search is not None and args.search > max(widest, 0.2 * symbol_rate):
        raise ValueError(
            f"--search can be {max(widest, 0.2 * symbol_rate):.0f} Hz at most at this symbol rate and sample rate"
        )
    return min(_DEFAULT_SEARCH_HZ, widest) if args.search is None else float(args.search)


def _capture_runs(
    args: argparse.Namespace, capture: captures.Capture, chosen: plan.Plan, outcome: _Outcome
) -> Iterator[tuple[int | None, Block]]:
    rate = args.samp_rate or capture.sample_rate
    if rate is None:
        raise ValueError(f"{args.capture} does not give its sample rate; give --samp-rate")
    sps, carrier = rate / chosen.symbol_rate, args.carrier or 0.0
    if not _core.min_sps <= sps <= _core.max_sps:
        low, high = (limit * chosen.symbol_rate for limit in (_core.min_sps, _core.max_sps))
        raise ValueError(
            f"a link of {chosen.symbol_rate:g} symbols/s needs a capture of {low:g} to {high:g} samples/s, not {rate:g}; check --samp-rate, --rate and --n"
        )
    if abs(carrier) > rate / 2:
        raise ValueError(f"--carrier must be within the capture's +-{rate / 2:g} Hz")
    receiver = _link.Receiver(
        chosen.code, sps, carrier / rate, _search_hz(args, chosen.symbol_rate, rate / 2) / rate
    )

    def watched() -> Iterator[_link.Baseband]:
        piece = int(2000 * sps)  # A foreign header is reported for longer than this.
        for block in with_progress(capture.blocks(), capture.count, "receiving"):
            for start in range(0, len(block), piece):
                yield block[start : start + piece]
                if (state := receiver.status().state).startswith("wrong"):
                    outcome.foreign = state

    yield from receiver.stream(watched())
    status = receiver.status()
    outcome.locks, outcome.snr_db, outcome.margin_db = status.locks, status.snr_db, status.margin_db
    outcome.offset_hz, outcome.clock_ppm = status.offset * rate, status.clock_ppm
    if not status.locks:
        raise _NothingHeard(outcome.foreign, f"in {args.capture}")


def _radio_runs(
    args: argparse.Namespace, plans: list[plan.Plan], outcome: _Outcome
) -> Iterator[tuple[int | None, Block]]:
    """With --audio the flowgraph plays the sound, and the runs are empty."""
    stream, symbol_rate, playing = plans[0].stream, plans[0].symbol_rate, args.audio is not None
    settings = _radio.Settings(args.device, args.freq, args.gain, args.samp_rate, args.antenna)
    search_hz = _search_hz(args, symbol_rate, 1e10)
    radio, chain = _radio.receive_chain(
        settings, plans[0].code, symbol_rate, search_hz, fill=playing
    )
    receiver = chain[-1]
    if playing:
        chain.append(_needs.gnuradio("blocks", "--audio").multiply_const_ff(stream.scales[0]))
        chain += _audio.loudspeaker(args.audio, stream.rate, from_radio=True)
    from .. import _pump

    note(
        f"listening on {args.freq / 1e6:g} MHz +- {search_hz / 1e3:g} kHz at gain {radio.gain_db:g} dB; Ctrl-C stops"
    )
    stop_at, switched_at, trying = None, -1.0, 0
    with live_run(args.seconds) as live, contextlib.closing(_pump.runs(chain)) as running:
        for run in running:
            yield run
            state = receiver.state()
            for name in ("locks", "snr_db", "margin_db", "offset_hz", "clock_ppm"):
                setattr(outcome, name, getattr(receiver, name)())
            if state.startswith("wrong"):
                outcome.foreign = state
                if len(plans) > 1 and live.elapsed_s > switched_at + 0.5 + 3000 / symbol_rate:
                    trying, switched_at = 1 - trying, live.elapsed_s
                    receiver.set_code(plans[trying].code)
            figures = f"  SNR {outcome.snr_db:.1f} dB  margin {outcome.margin_db:+.1f} dB  offset {outcome.offset_hz:+.0f} Hz  locks {outcome.locks}"
            live.show(state + (figures if state == "locked" else ""))
            if stop_at is None and receiver.ends() and not (playing or args.keep_listening):
                stop_at = live.elapsed_s + _DRAIN_S
            if live.over or (stop_at is not None and live.elapsed_s > stop_at and not len(run[1])):
                break
    if not outcome.locks:
        raise _NothingHeard(outcome.foreign, f"on {args.freq / 1e6:g} MHz")


def _deliver(
    args: argparse.Namespace, runs: Runs, stream: Stream, max_silence: float, inputs: list[str]
) -> Assembler:
    assembler = Assembler(stream, max_silence)

    def frames() -> Iterator[Block]:
        for index, samples in runs:
            if len(samples):
                yield from assembler.add(index, samples)
        if not args.device:
            yield from assembler.finish()

    if args.out:
        with write_samples(
            args.out, replace(stream.info, frames=None if args.device else stream.frames), inputs
        ) as writer:
            for block in frames():
                writer.write(block)
    elif args.device:
        for _ in runs:
            pass
    else:
        chain = _audio.loudspeaker(args.audio, stream.rate, from_radio=False)
        from .. import _pump

        for _ in _pump.runs(chain, (block.ravel() for block in frames())):
            pass
    return assembler


def _receive(args: argparse.Namespace) -> tuple[_Outcome, Assembler, Stream]:
    capture = captures.open_capture(args.capture, args.format) if args.capture else None
    plans = _plans(args, capture)
    stream, outcome = plans[0].stream, _Outcome()
    inputs = [args.code] if args.code else []
    if capture is None:
        runs = _radio_runs(args, plans, outcome)
        return (
            outcome,
            _deliver(args, runs, stream, _SPARE_SILENCE + 3600 * stream.sample_rate, inputs),
            stream,
        )
    inputs += [args.capture, str(capture.path)]
    max_silence = _SPARE_SILENCE + 2 * capture.count
    while True:
        try:
            runs = _capture_runs(args, capture, plans.pop(0), outcome)
            return outcome, _deliver(args, runs, stream, max_silence, inputs), stream
        except _NothingHeard as failure:
            if not (failure.wrong_code and plans):
                raise


def run(args: argparse.Namespace) -> None:
    _check(args)
    outcome, assembler, stream = _receive(args)
    expected = (stream.frames or 0) * stream.channels
    missing = max(assembler.missing, expected - assembler.received)
    if missing and args.out:
        warn(
            f"{missing} samples were not received: the signal was cut short, interrupted or too weak"
        )
    if outcome.margin_db < 0:
        warn(
            f"the channel is {-outcome.margin_db:.1f} dB under the code's design SNR, so expect clicks; design for a lower --snr"
        )
    result: dict[str, Any] = {"samples": assembler.received, "missing": missing, **vars(outcome)}
    del result["foreign"]
    rows = [
        (
            "received",
            f"{assembler.received:,} samples, {missing:,} missing" if args.out else "played",
        ),
        ("locks", outcome.locks),
        ("SNR", f"{decibels(outcome.snr_db)}, {outcome.margin_db:+.1f} dB over the design SNR"),
        ("offsets", f"carrier {outcome.offset_hz:+.0f} Hz, clock {outcome.clock_ppm:+.0f} ppm"),
        *([("wrote", args.out)] if args.out else []),
    ]
    report(args.json, result, table(rows))
