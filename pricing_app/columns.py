from pricing_core.titles import *  # noqa: F403
