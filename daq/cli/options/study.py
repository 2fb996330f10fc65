"""The options of `daq study`, and the study that they describe."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq.cli.options.groups import share
from daq.config.options import flag_name, given
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.designs import Design
    from daq.designs.rule import Guess
    from daq.inference.monte_carlo import TrueLot
    from daq.inference.study import Study
    from daq.inference.timed.study import TrueWire

_MOST_DEVICES = 1000
_MOST_TESTS = 1_000_000
# With no guesses, in guessed σ: times need levels above zero.
_TIMED_MIDDLE = 16.0


def _option(metavar: str, help_text: str, *names: str) -> Any:
    parser = share if metavar in ("R", "C", "SHARE") else None
    return typer.Option(*names, metavar=metavar, help=help_text, parser=parser)


@dataclass(frozen=True)
class Guesses:
    low: Annotated[str | None, _option("LEVEL", 'Lower limit on the 50 % level, such as "300 mA".')] = None
    high: Annotated[str | None, _option("LEVEL", "Upper limit on the 50 % level.")] = None
    sigma_guess: Annotated[str | None, _option("SPREAD", "A guess of σ; on log10, in decades.")] = None
    start: Annotated[
        str | None, _option("LEVEL", "Bruceton, Robbins–Monro: the first level. [default: the middle]")
    ] = None
    step: Annotated[
        str | None, _option("SPREAD", "The step of Bruceton [default: σ], Robbins–Monro [2.5σ].")
    ] = None
    minimum: Annotated[str | None, _option("LEVEL", "The lowest level that can be applied.")] = None
    maximum: Annotated[str | None, _option("LEVEL", "The highest level that can be applied.")] = None
    resolution: Annotated[str | None, _option("LEVEL", "Levels are multiples of this.")] = None
    p: Annotated[float | None, _option("SHARE", "3pod, Robbins–Monro: the point to approach.")] = None
    n1: Annotated[int | None, _option("COUNT", "3pod: the shots before it approaches p.")] = None
    k: Annotated[int | None, _option("COUNT", "OSTR: the like results that make a move.")] = None
    points: Annotated[int | None, _option("COUNT", "Probit: how many levels.")] = None


@dataclass(frozen=True)
class StudyOptions:
    design: Annotated[
        list[str] | None, _option("NAMES", "The designs to compare. [default: neyer,bayes,bruceton]")
    ] = None
    devices: Annotated[
        list[str] | None, _option("COUNTS", "The sizes of test to compare. [default: 20,30,40]")
    ] = None
    target: Annotated[
        str | None,
        _option("TAIL", "The bound: no-fire, all-fire or both. [default: no-fire; timed: all-fire]"),
    ] = None
    scale: Annotated[str, _option("linear|log10", "The scale of the designs and the fit.")] = "linear"
    link: Annotated[str, _option("probit|logit|weibull", "The curve that is fitted.")] = "probit"
    reliability: Annotated[float, _option("R", "Of the bound.")] = 0.999
    confidence: Annotated[float, _option("C", "Of the bound.")] = 0.95
    true_mu: Annotated[
        list[str] | None,
        _option("LEVELS", "The lot's real 50 % level. [default: the middle, and halfway to --high]"),
    ] = None
    true_sigma: Annotated[
        list[str] | None,
        _option("SPREADS", "The lot's real spread. [default: ¼, ½, 1 and 2 times the guess]"),
    ] = None
    true_link: Annotated[str | None, _option("LINK", "The thresholds' real shape. [default: --link]")] = None
    stop_within: Annotated[
        float | None, _option("SHARE", "Stop once the bound is this near its estimate.")
    ] = None
    min_devices: Annotated[int, _option("COUNT", "The fewest devices at which a test may stop.")] = 15
    tests: Annotated[int, _option("COUNT", "Simulated tests for each design, count and true σ.")] = 1000
    seed: Annotated[int, _option("N", "The same seed gives the same result.")] = 0
    bounds: Annotated[bool, typer.Option(help="Without bounds it only runs and fits, and is faster.")] = True
    width: Annotated[str | None, _option("TIME", "Timed: the time allowed to function. [default: 2 ms]")] = (
        None
    )
    true_tau: Annotated[str | None, _option("TIME", "Timed: the bridges' real τ. [default: --width]")] = None


class _Quantities:
    """Reads levels and spreads, which must all carry the same unit, or none."""

    def __init__(self, scale: str) -> None:
        self._scale = scale
        self._units: dict[str | None, str] = {}

    @property
    def unit(self) -> str | None:
        return next(iter(self._units), None)

    @property
    def spread_unit(self) -> str | None:
        return self.unit if self._scale == "linear" else None

    def read(self, name: str, text: str) -> float:
        from daq.config.units import split_quantity

        flag = flag_name(name)
        try:
            value, unit = split_quantity(text)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
        is_spread = name in ("sigma_guess", "step", "true_sigma")
        if value <= 0 and (is_spread or (self._scale == "log10" and name != "minimum")):
            raise InputError(f"{flag} is {text}. Give a value above zero")
        if is_spread and self._scale == "log10":
            if unit:
                raise InputError(f'On the log10 scale {flag} is in decades, such as 0.05, not "{text}"')
            return value
        self._units.setdefault(unit, f'{flag} "{text}"')
        if len(self._units) > 1:
            raise InputError(
                f"{' and '.join(self._units.values())} are not in the same unit. Give both with it"
            )
        return value


def build_study(options: StudyOptions, guesses: Guesses) -> tuple["Study", str | None]:
    """The study, and the unit of its spreads."""
    from daq.designs.target import check_target
    from daq.inference.replay import Claim
    from daq.inference.stopping import StopRule
    from daq.inference.study import Study
    from daq.stats.checks import check_count
    from daq.stats.links import link_named
    from daq.stats.scales import check_scale

    names = list(dict.fromkeys(map(str.lower, _items(options.design or ["neyer,bayes,bruceton"]))))
    is_timed = "timed" in names
    target = options.target or ("all-fire" if is_timed else "no-fire")
    check_target(target)
    quantities = _Quantities(check_scale(options.scale))
    settings = {
        name: quantities.read(name, value) if isinstance(value, str) else value
        for name, value in given(guesses).items()
    }
    guess = _guess(settings, options.scale, _TIMED_MIDDLE if is_timed else 0.0)
    wire = _wire(options, target, guess, quantities.unit) if is_timed else None
    if not wire and (options.width or options.true_tau):
        raise InputError("--width and --true-tau are for the timed design. Add it to --design")
    settings |= {"width": wire.width_s} if wire else {}
    devices = sorted(
        {_count("--devices", text, 2, _MOST_DEVICES) for text in _items(options.devices or ["20,30,40"])}
    )
    stop = None
    if options.stop_within is not None:
        if options.min_devices > devices[0]:
            raise InputError(f"--min-devices is more than the {devices[0]} of --devices. Lower it")
        stop = StopRule(target, options.stop_within, options.min_devices)
    study = Study(
        designs=[_design(name, settings, guess, options.scale, target) for name in names],
        devices=devices,
        lots=_lots(options, guess, quantities),
        tests=_count("--tests", str(options.tests), 1, _MOST_TESTS),
        seed=check_count("--seed", options.seed, least=0),
        target=target if options.bounds else None,
        claim=Claim.checked(options.link, options.reliability, options.confidence),
        true_link=link_named(options.true_link or options.link),
        stop=stop,
        wire=wire,
    )
    return study, quantities.spread_unit


def _items(values: list[str]) -> list[str]:
    """An option may be repeated, or hold a list with commas."""
    return [item.strip() for value in values for item in value.split(",")]


def _count(flag: str, text: str, least: int, most: int) -> int:
    if not (text.isdecimal() and least <= int(text) <= most):
        raise InputError(f'{flag} has "{text}". Give a whole number from {least} to {most:,}')
    return int(text)


def _wire(options: StudyOptions, target: str, guess: "Guess", unit: str | None) -> "TrueWire":
    from daq.config.units import positive_quantity
    from daq.inference.timed.study import TrueWire

    if target != "all-fire":
        raise InputError("The timed design gives no no-fire level. Use --target all-fire")
    if options.stop_within is not None or options.link != "probit":
        raise InputError("The timed design takes no --stop-within and no --link. Leave them out")
    if options.scale == "linear" and guess.low <= 0:
        raise InputError("The timed design works on the logarithm of the level. Give a --low above zero")
    width_s = positive_quantity("--width", options.width or "2 ms", "s")
    tau_s = positive_quantity("--true-tau", options.true_tau, "s") if options.true_tau else width_s
    return TrueWire(width_s, tau_s, 1 if unit in ("W", "J") else 2, options.scale)


def _guess(settings: dict[str, float], scale: str, middle: float) -> "Guess":
    """With no guesses at all, the study is in units of the guessed σ."""
    from daq.designs.rule import Guess, require_order
    from daq.stats.scales import to_scale

    sigma = settings.get("sigma_guess", settings.get("step"))
    if "low" in settings and "high" in settings:
        low, high = to_scale([settings["low"], settings["high"]], scale).tolist()
        require_order(low, high)
        return Guess(low, high, sigma or (high - low) / 8)
    if "start" in settings and sigma and not settings.keys() & {"low", "high"}:
        start = float(to_scale(settings["start"], scale))
        return Guess(start - 4 * sigma, start + 4 * sigma, sigma)
    if scale == "linear" and not settings.keys() & {"low", "high", "start", "sigma_guess"}:
        return Guess(middle - 4, middle + 4, 1.0)
    raise InputError("Give your guesses as --low, --high and --sigma-guess, or as --start and --step")


def _design(name: str, settings: dict[str, float], guess: "Guess", scale: str, target: str) -> "Design":
    from daq.designs import design, setting_kinds
    from daq.stats.scales import from_scale

    low, middle, high = from_scale([guess.low, (guess.low + guess.high) / 2, guess.high], scale).tolist()
    usual: dict[str, Any] = {
        "low": low,
        "high": high,
        "start": middle,
        "sigma_guess": guess.sigma,
        "step": guess.sigma * (2.5 if name == "robbins-monro" else 1),
        "target": None if (name, target) == ("ostr", "both") else target,
    }
    taken: dict[str, Any] = {
        key: value for key, value in (usual | settings).items() if key in setting_kinds(name)
    }
    return design(name, scale=scale, **taken)


def _lots(options: StudyOptions, guess: "Guess", quantities: _Quantities) -> list["TrueLot"]:
    from daq.inference.monte_carlo import TrueLot
    from daq.inference.study import standard_lots
    from daq.stats.scales import to_scale

    usual = standard_lots(guess)
    sigmas = [quantities.read("true_sigma", text) for text in _items(options.true_sigma or [])]
    levels = [quantities.read("true_mu", text) for text in _items(options.true_mu or [])]
    mu, jitter = (
        (tuple(to_scale(levels, options.scale).tolist()), 0.0) if levels else (usual[0].mu, usual[0].jitter)
    )
    return [TrueLot(sigma, mu, jitter) for sigma in sigmas or [lot.sigma for lot in usual]]
