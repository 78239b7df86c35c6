"""From the colours that a file states to those of ordinary video, with BT.709 primaries.

Files in those primaries and an ordinary curve keep their codes. Any other is given the codes that
the same picture would have in such a file.
"""

from collections.abc import Callable

import numpy as np

from ...golden_model.description.errors import InputError
from ...golden_model.description.formats import Floats
from ...golden_model.description.lib.curves import SRGB, PowerCurve

Conversion = Callable[[Floats], Floats]
"""From a file's values to RGB, both (height, width, channels) and from 0 to 1."""

Chromaticities = tuple[float, ...]
"""x and y of white, red, green and blue."""


_BT1886, _BT709_CAMERA = PowerCurve(2.4), PowerCurve(1 / 0.45, 0.099, 4.5, 0.081)
ORDINARY_CURVES = (SRGB, PowerCurve(2.2), _BT1886, _BT709_CAMERA)
"""Whatever is mastered with one of these is sent to a display as it is."""

_D65, _C = (0.3127, 0.329), (0.31, 0.316)
_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
_SMPTE_C = (*_D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07)
BT709 = (*_D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
ADOBE_RGB = (*_D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
_SAME_CHROMATICITY = 0.002
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)

# By their numbers in ITU-T H.273. Those that are left out are BT.709's, or say nothing.
_PRIMARIES = {
    4: (*_C, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*_D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    6: _SMPTE_C,
    7: _SMPTE_C,
    8: (*_C, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*_D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    11: (0.314, 0.351, *_P3),
    12: (*_D65, *_P3),
    22: (*_D65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077),
}
_XYZ = 10
_CURVES = {4: PowerCurve(2.2), 5: PowerCurve(2.8), 8: PowerCurve(1), 13: SRGB}
_UNSUPPORTED_CURVES = {9: "logarithmic", 10: "logarithmic", 17: "cinema (SMPTE ST 428)"}
_HDR = {16: "PQ (SMPTE ST 2084)", 18: "HLG (ARIB STD-B67)"}


def require_sdr(place: object, transfer: int) -> None:
    if name := _HDR.get(transfer):
        raise InputError(f"{place}: is HDR with the {name} curve; tone-map it to SDR first")


def from_code_points(place: object, primaries: int, transfer: int) -> Conversion | None:
    """For the numbers of ITU-T H.273, which video and PNG's cICP chunk carry."""
    require_sdr(place, transfer)
    if name := _UNSUPPORTED_CURVES.get(transfer):
        raise InputError(f"{place}: its {name} curve is not supported; convert it to BT.709")
    if primaries == _XYZ:
        raise InputError(f"{place}: its XYZ primaries are not supported; convert it to BT.709")
    return from_chromaticities(
        place, _PRIMARIES.get(primaries, BT709), _CURVES.get(transfer, _BT1886)
    )


def power_curve(gamma: float) -> PowerCurve:
    """Files round 1 / 2.2 in many ways."""
    return PowerCurve(2.2 if abs(gamma - 2.2) < 0.03 else gamma)


def from_chromaticities(
    place: object, stated: Chromaticities, curve: PowerCurve
) -> Conversion | None:
    """None where the codes stay. White stays white, and what BT.709 cannot show is clipped."""
    ordinary = curve in ORDINARY_CURVES
    if np.allclose(stated, BT709, rtol=0, atol=_SAME_CHROMATICITY):
        if ordinary:
            return None
        stated = BT709
    try:
        matrix = np.linalg.solve(_to_cones(BT709), _to_cones(stated)).T.astype("f4")
    except np.linalg.LinAlgError:
        raise InputError(f"{place}: its stated primaries and white are not colours") from None
    target = curve if ordinary else SRGB

    def convert(values: Floats) -> Floats:
        light = np.broadcast_to(curve.luminance(values), (*values.shape[:2], 3))
        return target.signal((light @ matrix).clip(0, 1))

    return convert


def from_inks(cmyk: Floats) -> Floats:
    """For CMYK without a profile."""
    return (1 - cmyk[..., :3]) * (1 - cmyk[..., 3:])


def _to_cones(chromaticities: Chromaticities) -> Floats:
    """From linear RGB to the cones' responses of an eye that has adapted to its white."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    cones = _BRADFORD @ np.stack([x, y, 1 - x - y])
    white, primaries = cones[:, 0], cones[:, 1:]
    if white.min() <= 0:
        raise np.linalg.LinAlgError
    return primaries * np.linalg.solve(primaries, white) / white[:, None]
