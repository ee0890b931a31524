"""Lee-Carter as a net: three embeddings, a product and a sum. Importing this loads TensorFlow."""

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.nets import loop
from pricing_core.nets.loop import Course, Output, keras
from pricing_core.progress import Progress

_EPOCHS, _STEPS_AN_EPOCH, _LARGEST_BATCH = 20, 64, 8192


def train_embeddings(
    ages: Codes, years: Codes, values: Floats, seed: int, progress: Progress
) -> tuple[Floats, Floats, Floats]:
    """a, b and k, with ``a[ages] + b[ages] * k[years]`` nearest to ``values``, which should be on a unit scale.

    Populations with codes of their own share no weight, so one run fits them all.
    """
    loop.start_afresh(seed)
    age, year = (keras.Input((), dtype="int32", name=name) for name in ("age", "year"))

    def embedded(name: str, codes: Codes, start: str) -> keras.layers.Layer:
        return keras.layers.Embedding(int(codes.max()) + 1, 1, embeddings_initializer=start, name=name)

    change = embedded("b", ages, "ones")(age) * embedded("k", years, "zeros")(year)
    network = keras.Model([age, year], [keras.layers.Add(name="log_rate")([embedded("a", ages, "zeros")(age), change])])
    batch = min(len(values), _LARGEST_BATCH)
    # Starting an epoch costs more than a step does, so a small table is gone through many times in each.
    rows = np.tile(np.arange(len(values)), max(batch * _STEPS_AN_EPOCH // len(values), 1))
    output = Output("log_rate", values, np.ones(len(values)), "mse")
    trained = loop.train(network, (ages, years), [output], Course(_EPOCHS, batch, 0.03, seed), progress, rows=rows)
    a, b, k = (trained.weights[f"{name}/0"][:, 0].astype(float) for name in "abk")
    return a, b, k
