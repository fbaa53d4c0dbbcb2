"""The ordering sampler for compartment models, and what it reports."""

from __future__ import annotations

import numpy as np

from epiarena.methods.chains import stranded_doubts
from epiarena.methods.convergence import RHAT_LIMIT, chain_result, rhat_and_ess
from epiarena.methods.ordering.chains import Sampler
from epiarena.methods.ordering.events.planning import Move
from epiarena.methods.ordering.events.searching import find_start
from epiarena.methods.ordering.events.tuning import acceptance_rates, first_tuning, tuned
from epiarena.methods.ordering.events.walking import MOST_EVENTS, Walk, joined, walk
from epiarena.methods.result import Result, Target
from epiarena.models.frames import pd
from epiarena.models.interface import Model


def summarise(model: Model, walks: list[Walk]) -> Result:
    sizes = np.stack([one.sizes for one in walks]).astype(float)
    data_scores = np.stack([one.data_scores for one in walks])
    doubts = stranded_doubts(data_scores)
    if np.ptp(sizes) and (rhat := rhat_and_ess(sizes[..., None])[0][0]) > RHAT_LIMIT:
        doubts.append(f"The chains disagree on the number of events: its R-hat is {rhat:.2f}.")
    if any(one.overflows for one in walks):
        doubts.append(
            f"Epidemics of over {2 * MOST_EVENTS:,} events were ruled out for their size."
        )
    tried, rates = sum(one.tried for one in walks), acceptance_rates(walks)
    names = [move.name.lower() for move in Move]
    moves = pd.DataFrame({"move": names, "tried": tried, "acceptance_rate": rates})
    moves = moves[moves.tried > 0].reset_index(drop=True)
    return chain_result(
        Target.POSTERIOR,
        model.space.names,
        model.space.from_free(np.stack([one.free for one in walks])),
        doubts,
        diagnostics={
            "acceptance_rate": float(np.average(moves.acceptance_rate, weights=moves.tried)),
            "events": float(sizes.mean()),
        },
        traces={"events": sizes, "log_likelihood_given_events": data_scores},
        tables={"moves": moves},
    )


EVENT_SAMPLER = Sampler(first_tuning, find_start, walk, joined, tuned, summarise)
