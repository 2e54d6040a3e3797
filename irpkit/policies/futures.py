"""Random demand: the process that the generators share, and other draws of an instance's demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.model import MOST_PERIODS, Instance
from irpkit.core.records import Record, setting
from irpkit.core.run import Budget
from irpkit.policies.forecasts import season_of


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Record):
    history: int = setting(0, "Periods of demand before the first", low=0, high=MOST_PERIODS)
    noise: float = setting(0.0, "Standard deviation of demand, as a share of its mean", low=0, high=1)
    season: int = setting(1, "Periods in a cycle of demand; 1 is no cycle", low=1, high=MOST_PERIODS)
    swing: float = setting(0.3, "Amplitude of that cycle, as a share of the mean", low=0, high=1)
    correlation: float = setting(0.0, "Correlation of two customers' noise in a period", low=0, high=1)
    shortage_cost: float | None = setting(None, "Cost of a lost unit; without it none may be lost", above=0)

    def draw(self, mean: Array, rng: np.random.Generator, whole: bool = True) -> tuple[Array, Array]:
        """The demand and the history, each with a row for each customer.

        The columns of `mean` are the horizon and then the history, latest first, so that the history's
        length changes no draw. Noise is a lognormal factor, which needs no cut at zero to bias it.
        """
        periods = mean.shape[1] - self.history
        times = np.r_[:periods, -1 : -1 - self.history : -1]
        cycle = 1 - self.swing * (self.season > 1) * np.cos(2 * np.pi * times / self.season)
        variance, shared = np.log1p([self.noise**2, self.correlation * self.noise**2])
        shocks = rng.standard_normal((len(times), 1 + len(mean))).T
        factor = np.exp(shared**0.5 * shocks[0] + (variance - shared) ** 0.5 * shocks[1:] - variance / 2)
        drawn = (mean * cycle * factor).round() if whole else mean * cycle * factor
        return drawn[:, :periods], drawn[:, : periods - 1 : -1]

    def sales(self, demand: Array, history: Array) -> list[dict[str, Any]]:
        """Those fields of each customer that this record settles."""
        pairs = zip(demand, history, strict=True)
        return [{"demand": d, "history": h, "shortage_cost": self.shortage_cost} for d, h in pairs]


def redraw(
    instance: Any,
    seed: int,
    *,
    noise: float | None = None,
    correlation: float | None = None,
    history: int | None = None,
) -> Any:
    """Another draw of the demand of an `irp` or `irpsd` instance.

    instance: without `noise`, each period's demand is that of a random period of its history, at the same
        point of the cycle if there is one. All customers take the same period, which keeps their
        correlation.
    seed: the same seed gives the same draw.
    noise: draw around the instance's own demand instead, with this standard deviation as a share of it.
        Whole demands stay whole.
    correlation: that of two customers' noise in a period, by default 0.
    history: the periods of history that `noise` makes for an instance without one, by default 50. They
        are drawn around the instance's demand, repeated backwards in time.

    Returns a copy with a name of its own. Its tanks and fleet are the same, so it may have no feasible
    plan unless customers have a `shortage_cost`. For example,
    `[redraw(instance.replace(shortage_cost=5), seed, noise=0.2) for seed in range(20)]` is a list of
    instances on which `sweep` can compare policies.
    """
    if not isinstance(instance, Instance) or instance.problem not in ("irp", "irpsd"):
        raise InputError(f"redraw expected an instance of irp or irpsd, got {instance!r:.60}")
    customers: Any = instance.groups()["customer"]
    own, past = np.array([c.demand for c in customers]), np.array([c.history for c in customers])
    periods, length, seed = own.shape[1], past.shape[1], Budget(seed=seed).seed
    rng = np.random.default_rng([seed, 1])  # apart from the streams of a generator with this seed
    given = {"noise": noise, "correlation": correlation, "history": history}
    given = {name: value for name, value in given.items() if value is not None}
    if length and "history" in given:
        raise InputError(f"history: the instance has one of {length} periods, which stays")
    if noise is not None:
        process = Uncertainty.from_dict({"history": 0 if length else 50} | given)
        mean = np.hstack([own, own[:, ~np.arange(process.history) % periods]])
        demand, made = process.draw(mean, rng, whole=not (own % 1).any())
        past = past if length else made
    elif given:
        raise InputError(f"{next(iter(given))} needs noise as well, such as noise=0.2")
    elif length < 2:
        raise InputError(
            f"a draw needs 2 periods of history, not {length}, or else noise, such as noise=0.2"
        )
    else:
        season = season_of(past)
        demand = past[:, [rng.choice(range((length + t) % season, length, season)) for t in range(periods)]]
    name = f"{instance.name} (draw {seed}{''.join(f', {key} {value:g}' for key, value in given.items())})"
    drawn = [c.replace(demand=d, history=h) for c, d, h in zip(customers, demand, past, strict=True)]
    return instance.replace(name=name, customers=drawn)
