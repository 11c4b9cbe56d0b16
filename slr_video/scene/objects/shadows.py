"""Whether a doubtful track is the shadow or the reflection of a sure one."""

import numpy as np

from slr_video.scene.objects.boxes import centre, gaps
from slr_video.scene.objects.track import TrackBox

# Most lie within this many times their object's size.
BESIDE = 0.5
# One that is further off repeats its object's path. That takes so many frames to show...
FEWEST_FRAMES = 10
# ...and a path that strays from a smooth curve by this many working pixels, on average. Any two
# things can go straight, side by side.
LEAST_DETOUR = 0.7
# Both the paths and their detours then have this correlation.
ALIKE = 0.7


def could_cast(found: TrackBox) -> bool:
    return found.track.score == 1 and found.area > 0 and not found.resting


def is_beside(found: TrackBox, sure: TrackBox) -> bool:
    return max(gaps(found.box, sure.box)) <= BESIDE * sure.track.size


def repeats_path(found: TrackBox, sure: TrackBox) -> bool:
    """In the seconds to come, as far as they have been tracked."""
    own, other = ({b.time: centre(b.box) for b in t.track.boxes if b.area} for t in (found, sure))
    times = np.array(sorted(own.keys() & other.keys()))
    if len(times) < FEWEST_FRAMES:
        return False
    paths = np.array([(own[time], other[time]) for time in times])
    powers = np.vander(times - times[0], 3)
    detours = paths - powers @ np.linalg.lstsq(powers, paths)[0]
    if np.abs(detours).mean(axis=0).min() < LEAST_DETOUR:
        return False
    return all(_correlation(*pair.T) >= ALIKE for pair in (paths - paths.mean(axis=0), detours))


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.vdot(a, b).real / (np.linalg.norm(a) * np.linalg.norm(b)))
