"""mgcv's arguments in R's spelling or Python's: some honoured, some accepted, and advice on the rest."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from depmgam.arguments import one_of
from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Node, parse, variables
from depmgam.smoothing.fitting.problem import Control
from depmgam.smoothing.formulas.environment import constants

P = ParamSpec("P")
T = TypeVar("T")

_RENAMED = {"newdata": "new", "se_fit": "se"}
# They say how mgcv is to compute its answer, and do not change it.
FITTING_ASIDES = (
    "nthreads",
    "cluster",
    "chunk_size",
    "gc_level",
    "samfrac",
    "use_chol",
    "optimizer",
    "in_out",
    "coef",
)
PREDICTING_ASIDES = (
    "block_size",
    "newdata_guaranteed",
    "cluster",
    "discrete",
    "n_threads",
    "nthreads",
    "gc_level",
)
_CONTROL_ASIDES = (
    *("nthreads", "ncv_threads", "epsilon", "trace", "mgcv_tol", "mgcv_half", "rank_tol", "nlm", "optim"),
    *("newton", "outerPIsteps", "efs_lspmax", "efs_tol", "keepData", "edge_correct"),
)
# What we have only at mgcv's default.
_DEFAULTS = {"discrete": False, "rho": 0, "fit": True, "drop_intercept": False} | dict.fromkeys(
    ("paraPen", "min_sp", "H", "G", "AR_start", "nei")
)
_CONTROL_DEFAULTS = {"irls_reg": 0, "idLinksBases": True, "scalePenalty": True}
_ADVICE = {
    "discrete": " Use bam().",
    "random": " Pass the same call to gamm(), which writes out the call of gam() that has those effects.",
    "paraPen": ' For a ridge penalty on a factor, write s(factor, bs="re").',
    "G": " To fit again on the same bases, use fit.refit().",
    "drop_intercept": " Write  - 1  in the formula.",
    **dict.fromkeys(
        ("rho", "AR_start", "correlation"), " Model the correlation by a smooth of time or position."
    ),
}


def takes_r_arguments(*asides: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let a function take its arguments by R's names too, and ignore the `asides`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        parameters = inspect.signature(function).parameters
        positional = [name for name, each in parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
        options = [name for name in parameters if name != "self"]
        first = [name for name in options if name in positional]

        @functools.wraps(function)
        def call(*arguments: Any, **given: Any) -> T:
            if len(arguments) > len(positional):
                raise InputError(
                    f"{function.__name__}() takes {' and '.join(first) or 'nothing'} by position. Name the "
                    f"rest, which are {', '.join(options[len(first) :])}."
                )
            named = {}
            for spelling, value in given.items():
                name = spelling.replace(".", "_")
                name = _RENAMED[name] if _RENAMED.get(name) in parameters else name
                if name in named or name in positional[: len(arguments)]:
                    raise InputError(
                        f"{function.__name__}() is given {name} twice. Its arguments are "
                        f"{', '.join(options)}."
                    )
                if name in parameters:
                    named[name] = value
                elif name not in asides and not (asides and _is_default(name, value, _DEFAULTS)):
                    advice = _ADVICE.get(name) or did_you_mean(name, options)
                    raise InputError(
                        f"The argument {spelling}= is not available.{advice} "
                        f"{function.__name__}() takes {', '.join(options) or 'none'}."
                    )
            return function(*arguments, **named)

        return call

    return decorate


def _is_default(name: str, value: Any, defaults: Mapping[str, Any]) -> bool:
    return name in defaults and (value is None or (np.isscalar(value) and value == defaults[name]))


def read_na_action(given: str | None, default: str) -> str:
    """One of "omit", "exclude", "fail" and "pass"."""
    name = f"na.{default}" if given is None else str(given).replace("_", ".")
    one_of(
        "na_action",
        name := name if name.startswith("na.") else f"na.{name}",
        ("na.omit", "na.exclude", "na.fail", "na.pass"),
    )
    return name.removeprefix("na.")


def read_control(given: Mapping[str, Any] | str | None) -> Control:
    """From a dictionary, or from R's call of gam.control() or list()."""
    if (
        isinstance(given, str)
        and isinstance(call := parse(given.removeprefix("mgcv::")), Call)
        and not call.arguments
    ):
        given = {
            key: None if key.replace(".", "_") in _CONTROL_ASIDES else _single(node)
            for key, node in call.keywords
        }
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError('control= takes a dictionary such as {"maxit": 500}, or "gam.control(maxit=500)".')
    options = {str(key).replace(".", "_"): value for key, value in given.items()}
    most, estimator = (
        options.pop("maxit", Control().max_iterations),
        options.pop("scale_est", Control().scale_estimator),
    )
    one_of("scale.est", estimator := str(estimator).lower(), ("fletcher", "pearson", "deviance"))
    if not isinstance(most, int | float | np.number) or not 1 <= most < np.inf:
        raise InputError(f"In control=, maxit={most!r} must be a number of iterations, 1 or more.")
    for name, value in options.items():
        if name not in _CONTROL_ASIDES and not _is_default(name, value, _CONTROL_DEFAULTS):
            known = ["maxit", "scale_est", *_CONTROL_ASIDES]
            advice = (
                f" Only {_CONTROL_DEFAULTS[name]} is."
                if name in _CONTROL_DEFAULTS
                else did_you_mean(name, known)
            )
            raise InputError(
                f"In control=, {name}={value!r} is not available.{advice} It takes {', '.join(known)}."
            )
    return Control(int(most), estimator)


def _single(node: Node) -> Any:
    return str(node) if set(variables(node)) - {"T", "F"} else next(iter(constants(node)), None)
