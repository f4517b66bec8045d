"""Which of HEAL-T's stages run, and which repairs are made to them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """The defaults are every stage with every repair."""

    ica: bool = True
    moving_average: bool = True
    rls: bool = True
    band: bool = True
    motion_margin: bool = True
    band_readjustment: bool = True

    # ICA drops only components that are nearly all motion, and not one for each axis.
    spares_mixed_components: bool = True
    # RLS remembers the whole window, and its last weights filter all of it.
    settles_rls: bool = True
    # The range of accepted peaks is always the wider of the paper's two.
    keeps_wide_range: bool = True
    # Tracking starts again at a peak that has lately been far stronger than the tracked one.
    recovers: bool = True


LITERAL = Reading(
    spares_mixed_components=False, settles_rls=False, keeps_wide_range=False, recovers=False
)
