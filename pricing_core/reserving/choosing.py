"""Each method by the name that pages, commands and saved projects know it by."""

from collections.abc import Callable

from pricing_core.reserving.mack_model import mack
from pricing_core.reserving.methods import Reserves, bornhuetter_ferguson, cape_cod, chain_ladder
from pricing_core.reserving.simulation import bootstrap

BY_NAME: dict[str, Callable[..., Reserves]] = {
    "chain-ladder": chain_ladder,
    "mack": mack,
    "bornhuetter-ferguson": bornhuetter_ferguson,
    "cape-cod": cape_cod,
    "bootstrap": bootstrap,
}
