"""Each main kernel beside its limit: the work that it cannot do without.

A draw by table must read two rows, hash, look one entry up and write the rows. One by inversion
needs an exponential instead of the look-up, even if its mean is nearly zero. An event needs two
uniform draws, a logarithm and a division. The 51-state ODE needs its mobility products.
"""

import numpy as np
from timing import SYNTHETIC, print_times, race, require_agreement

import epiarena
from epiarena.methods.particle.filtering import estimate_log_likelihoods, filters_of
from epiarena.models.compartments.simulators.codes import Op
from epiarena.models.kernels.alias import build_tables, move_by_table
from epiarena.models.kernels.bits import bits_pack, subkey, uniform_pack
from epiarena.models.kernels.compiling import inlined_routine, lean_kernel
from epiarena.models.kernels.elementary import shifted_log
from epiarena.models.kernels.gathering import (
    first_halves,
    gather_quarters,
    to_floats,
    to_halves,
    to_singles,
)
from epiarena.models.kernels.moves import move_at_rate
from epiarena.models.kernels.packs import WIDTH, as_bits, load, store
from epiarena.models.kernels.pointers import pointer_to, shifted
from epiarena.models.kernels.shortcut import single_exp

CHANCE, LANES, DRAWS, PASSES = 0.1, 128, 2**14, 64
BY_TABLE, BY_RATE, TABLE_LIMIT, RATE_LIMIT = range(4)


@inlined_routine
def least_work(way, key, tables, rates, source, target):
    for lane in range(0, LANES, WIDTH):
        count = load(source, lane, LANES)
        if way == TABLE_LIMIT:
            moved = to_floats(gather_quarters(tables, first_halves(bits_pack(key, lane)) & 1023))
        else:
            uniform = to_singles(to_halves(bits_pack(key, lane) >> 40)) * 2.0**-24
            first = single_exp(-to_singles(count * load(rates, lane, LANES)))
            moved = to_floats(as_bits(first - uniform) >> 31)
        store(source, lane, LANES, count - moved)
        store(target, lane, LANES, load(target, lane, LANES) + moved)


@lean_kernel
def draw_rows(way, key, tables, counts, rates, out):
    """Until the last pass, people move from a row to itself and so leave its counts alone."""
    for row in range(0, DRAWS * PASSES, LANES):
        source, stream = shifted(pointer_to(counts), row % DRAWS), subkey(key, row)
        target = pointer_to(out) if row >= DRAWS * (PASSES - 1) else source
        if way == BY_TABLE:
            move_by_table(stream, pointer_to(tables), 0, source, target, LANES)
        elif way == BY_RATE:
            move_at_rate(stream, pointer_to(rates), 1.0, source, target, LANES)
        else:
            least_work(way, stream, pointer_to(tables), pointer_to(rates), source, target)


def seconds_a_draw(n):
    """For each of the four ways, and then for NumPy."""
    counts, rng = np.random.default_rng(n).poisson(n, DRAWS), np.random.default_rng(0)
    tables, rates = build_tables([CHANCE]), np.full(LANES, -np.log1p(-CHANCE))

    def contender(way):
        def draw(seed):
            out = np.zeros(LANES)
            draw_rows(way, np.uint64(seed), tables, counts.astype(float), rates, out)
            return out.sum() / DRAWS

        return draw

    contenders = {str(way): contender(way) for way in range(4)}
    *ours, numpy = race(contenders | {"NumPy": lambda _: rng.binomial(counts, CHANCE).mean()}, 15)
    for way in (BY_TABLE, BY_RATE):
        require_agreement(ours[way], numpy)
    return *(each.typical / DRAWS / PASSES for each in ours), numpy.typical / DRAWS


def illinois_seconds_a_draw(particles=256, steps=520):
    filters = filters_of(epiarena.load("illinois", synthetic=SYNTHETIC).model)
    theta, rng = (
        np.array([[0.016, 0.008, 0.0114, 0.0099, 105, 117, 3700]]),
        np.random.default_rng(0),
    )
    [timing] = race({"": lambda _: estimate_log_likelihoods(filters, theta, particles, rng)}, 5)
    if not np.isfinite(timing.answers).all():
        raise SystemExit("an Illinois filter collapsed, and so stopped early")
    listings = [part.process.engine.program.listing()[0] for part in filters]
    draws = sum(x.words[0] in (Op.LEAVE, Op.SPLIT) for listing in listings for x in listing)
    return timing.typical / (draws * steps * particles)


@lean_kernel
def wait_and_choose(key, rates, times, levels):
    for turn in range(0, DRAWS * PASSES, WIDTH):
        lane = turn % LANES
        rate = load(pointer_to(rates), lane, LANES)
        store(pointer_to(times), lane, LANES, shifted_log(uniform_pack(key, turn), 0.0) / rate)
        store(pointer_to(levels), lane, LANES, rate * uniform_pack(key, turn + 1))


def seconds_an_event(runs=4096):
    """In `boarding-school` outbreaks, and at the limit."""
    model, theta = epiarena.load("boarding-school").model, np.tile([1.8, 0.5], (runs, 1))
    counts = model.paths(theta, 0, ["S", "I"]).values
    infected, ill = (counts[:, 0] - counts[:, -1]).sum(axis=0).ravel()
    events = 2 * infected + ill  # All who were infected recovered, but for the change in the ill.
    ours, limit = race(
        {
            "ours": lambda seed: model.simulate(theta, seed),
            "limit": lambda seed: wait_and_choose(np.uint64(seed), *np.ones((3, LANES))),
        }
    )
    return ours.typical / events, limit.typical / DRAWS / PASSES


def seconds_a_season(runs=128, places=51, products=4 * 183):
    """For the 51-state ODE in a batch, and for its products alone by BLAS."""
    model = epiarena.load("us-states", synthetic=SYNTHETIC).model
    theta = model.space.starts(np.random.default_rng(0), runs)
    matrix, (columns, out) = np.ones((places, places)), np.ones((2, places, runs))
    timings = race(
        {
            "ours": lambda seed: model.score(theta, seed),
            "limit": lambda _: [np.matmul(matrix, columns, out) for _ in range(products)],
        }
    )
    return [each.typical / runs for each in timings]


def main():
    small, large = seconds_a_draw(30), seconds_a_draw(5000)
    for n, times in (("30", small), ("5,000", large)):
        for way, name in ((BY_TABLE, "a constant chance"), (BY_RATE, "any chance")):
            print_times(
                f"a binomial draw, n near {n}, {name}", times[way], "NumPy", times[-1], None
            )
    for work, ours, limit in (
        ("a draw by table, n near 30", small[BY_TABLE], small[TABLE_LIMIT]),
        ("a draw by inversion, n near 30", small[BY_RATE], small[RATE_LIMIT]),
        ("the whole Illinois filter, for each draw", illinois_seconds_a_draw(), small[TABLE_LIMIT]),
        ("an event of `boarding-school`", *seconds_an_event()),
        ("a run of the 51-state ODE, in a batch", *seconds_a_season()),
    ):
        print_times(work, ours, "its limit", limit, None)


if __name__ == "__main__":
    main()
