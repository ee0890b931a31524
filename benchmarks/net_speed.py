"""Time an epoch of the default net beside a plain Keras fit of the same network in batches of 32.

python -m benchmarks.net_speed
"""

import time

import numpy as np

from benchmarks import reference
from pricing_core.nets.heads import lessons_for
from pricing_core.nets.network import build_network
from pricing_core.nets.training import School, train_net
from pricing_core.prepare.pipeline import prepare
from pricing_core.progress import Progress


def main() -> None:
    spec = reference.spec("french_net")
    portfolio, ends = prepare(spec, reference.portfolio("french_mtpl_benchmark.parquet")).portfolio, []

    class Clock(Progress):
        def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
            ends.append(time.perf_counter())

    started = time.perf_counter()
    model = train_net(spec, portfolio, Clock())
    whole, ours, peak = time.perf_counter() - started, float(np.median(np.diff(ends))), reference.peak_megabytes()
    print(f"Ours: {ours:.2f} s an epoch with its validation, {whole:.0f} s in all, {peak:,.0f} MB at peak", flush=True)

    train = portfolio.train
    inputs, (output,) = School(spec, train, model.about, lessons_for(spec, train, None)).material(0)
    network = build_network(model.about)
    network.compile("adam", "poisson")
    started = time.perf_counter()
    network.fit(inputs, output.actual, sample_weight=output.weight, batch_size=32, validation_split=0.1, verbose=0)
    plain = time.perf_counter() - started
    print(f"Plain Keras in batches of 32: {plain:.1f} s an epoch, so ours is {plain / ours:.0f} times as fast")


if __name__ == "__main__":
    main()
