"""Costs that jobs share, as arrays: a group's stop in each visit, and a crew's call-out.

Both are fixed charges, paid once if any of their jobs is in `done[part, crew, visit]`.
"""

from typing import NamedTuple

import numpy as np

from taskplan.models.solver.jit import Array
from taskplan.models.solver.network.arcs import SLACK_MINUTES, CapacityRows, Network
from taskplan.models.solver.network.paths import path_costs
from taskplan.schemas.formats.instance import Instance


class Stops(NamedTuple):
    group: Array  # [part]: -1 for a part that shares no stop
    cost: Array  # [group]
    members_from: Array  # [group]: where its parts begin in `members`
    members: Array
    call_out: Array  # [crew, visit]


def build_stops(instance: Instance, net: Network) -> Stops | None:
    """None if nothing is shared. A stop that only one part can use is added to that part's jobs in `net`."""
    if not instance.has_shared_costs:
        return None
    members: dict[str | None, list[int]] = {group.id: [] for group in instance.stop_groups if group.stop_cost}
    for part in np.flatnonzero(np.isfinite(net.job).any(axis=(1, 2))):
        members.get(instance.tasks[part].stop_group, []).append(int(part))
    group, costs, shared = np.full(len(instance.tasks), -1), list[float](), []
    for entry in instance.stop_groups:
        if len(parts := members.get(entry.id, [])) == 1:
            net.job[parts] += entry.stop_cost
        elif parts:
            group[parts] = len(costs)
            costs.append(entry.stop_cost)
            shared.append(parts)
    call_out = np.zeros(net.job.shape[1:])
    for k, crew in enumerate(instance.crews):
        call_out[k] = [visit.crews[crew.id].call_out_cost if crew.id in visit.crews else 0 for visit in instance.orders]
    if not (shared or call_out.any()):
        return None
    listed = np.array([part for parts in shared for part in parts], np.int64)
    return Stops(group, np.array(costs, float), np.cumsum([0, *map(len, shared)]), listed, call_out)


def by_group(stops: Stops, values: Array, combine: np.ufunc) -> Array:
    """[group, visit] from [part, visit]."""
    if not len(stops.cost):
        return values[:0]
    return combine.reduceat(values[stops.members], stops.members_from[:-1])


def by_part(stops: Stops, values: Array) -> Array:
    """[part, visit] from [group, visit]; 0 for a part in no group."""
    return np.vstack([values, np.zeros(values.shape[1], values.dtype)])[stops.group]


def stops_made(stops: Stops, done: Array) -> tuple[Array, Array]:
    """The schedule's stops [group, visit] and the crews that it gives work [crew, visit]."""
    return by_group(stops, np.asarray(done.any(axis=1)), np.logical_or), np.asarray(done.any(axis=0))


def shared_cost(stops: Stops, done: Array) -> float:
    stopped, called = stops_made(stops, done)
    return float(stops.cost @ stopped.sum(axis=1) + stops.call_out[called].sum())


def usual_shared_cost(stops: Stops) -> float:
    """Of a stop or a call-out, which sets the scale of temperatures and steps."""
    return float(np.median(np.append(stops.cost, stops.call_out[stops.call_out > 0])))


def opening_costs(stops: Stops, stopped: Array, called: Array) -> Array:
    """[part, crew, visit]: what a job adds, beside the stops `[group, visit]` and call-outs `[crew, visit]` already paid."""
    return by_part(stops, stops.cost[:, None] * ~stopped)[:, None, :] + stops.call_out * ~called


def within_stops(net: Network, stops: Stops, done: Array) -> Network:
    """The network of the jobs that need no stop or call-out beyond this schedule's."""
    extra = opening_costs(stops, *stops_made(stops, done))
    return net._replace(job=np.where(extra > 0, np.inf, net.job))


def recombine(net: Network, rows: CapacityRows, stops: Stops, done: Array, other: Array) -> Array:
    """`done`, with each group's jobs taken from `other` where those are cheaper and fit. Call-outs are not weighed."""

    def group_costs(jobs: Array) -> tuple[Array, Array]:
        costs, load = path_costs(net, rows, jobs)
        stopped = stops_made(stops, jobs)[0].sum(axis=1)
        return by_group(stops, costs[:, None], np.add)[:, 0] + stops.cost * stopped, load

    (own_costs, load), (other_costs, _), done = group_costs(done), group_costs(other), done.copy()
    better = np.flatnonzero(other_costs < own_costs - 1e-9)
    for group in better[np.argsort(other_costs[better] - own_costs[better])]:
        parts = stops.members[stops.members_from[group] : stops.members_from[group + 1]]
        change = other[parts].astype(float) - done[parts]
        minutes = rows.share * np.tensordot(rows.duration[parts], change, 1)
        minutes += (rows.share > 0) * (rows.warmup[parts] @ change.sum(axis=1))
        if np.all((minutes <= 0) | (load + minutes <= rows.minutes + SLACK_MINUTES)):
            done[parts], load = other[parts], load + minutes
    return done
