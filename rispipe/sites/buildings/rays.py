"""Casting rays at the triangles of a town.

The triangles are sorted into the squares of a grid on the ground. A ray walks through the squares
that it crosses, so its cost does not grow with the town.
"""

import numpy as np

from rispipe.arrays import Array
from rispipe.compiled import kernel

_LEAST_SQUARE_M = 4.0
_TRIANGLES_TO_A_SQUARE = 2
_SEAM = 1e-9  # triangles overlap by this share of their size, so that no ray slips between two


class Triangles:
    def __init__(self, corners: Array) -> None:
        """Index the triangles `corners` `[n, 3, 3]`, of which there must be at least one."""
        low, high = corners[..., :2].min(axis=1), corners[..., :2].max(axis=1)
        self._origin = low.min(axis=0) - 1
        span = high.max(axis=0) + 1 - self._origin
        spread_m = np.sqrt(_TRIANGLES_TO_A_SQUARE * span.prod() / len(corners))
        self._width = float(max(spread_m, _LEAST_SQUARE_M))
        self._shape = (span // self._width).astype(np.int64) + 1
        first, last = (((x - self._origin) // self._width).astype(np.int64) for x in (low, high))
        sides = last - first + 1
        counts = sides.prod(axis=1)
        owners = np.repeat(np.arange(len(corners)), counts)
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        column, row = first[owners].T + np.divmod(within, sides[owners, 1])
        squares = column * self._shape[1] + row
        order = np.argsort(squares, kind="stable")
        self._members = owners[order]
        self._firsts = np.searchsorted(squares[order], np.arange(self._shape.prod() + 1))
        self._edges = corners.astype(float)  # a corner, and the two edges from it
        self._edges[:, 1:] -= self._edges[:, :1]
        self.top_m = float(corners[..., 2].max())

    def cast(self, starts: Array, directions: Array) -> tuple[Array, Array]:
        """Return the distance along each ray `[n, 3]`, or infinity, and the normal that it hits."""
        grid = self._origin, self._width, self._shape, self._firsts, self._members
        distances, hits = _cast(starts, directions, self._edges, self.top_m, *grid)
        normals = np.cross(self._edges[hits, 1], self._edges[hits, 2])
        return distances, normals / np.linalg.norm(normals, axis=1, keepdims=True)


@kernel
def _distance(start: Array, ray: Array, edges: Array) -> float:
    """Intersect a ray with one triangle, by the method of Möller and Trumbore."""
    ax, ay, az = edges[1, 0], edges[1, 1], edges[1, 2]
    bx, by, bz = edges[2, 0], edges[2, 1], edges[2, 2]
    px, py, pz = ray[1] * bz - ray[2] * by, ray[2] * bx - ray[0] * bz, ray[0] * by - ray[1] * bx
    determinant = ax * px + ay * py + az * pz
    if determinant == 0:
        return np.inf
    x, y, z = start[0] - edges[0, 0], start[1] - edges[0, 1], start[2] - edges[0, 2]
    qx, qy, qz = y * az - z * ay, z * ax - x * az, x * ay - y * ax
    first = (x * px + y * py + z * pz) / determinant
    second = (ray[0] * qx + ray[1] * qy + ray[2] * qz) / determinant
    distance = (bx * qx + by * qy + bz * qz) / determinant
    is_inside = first >= -_SEAM and second >= -_SEAM and first + second <= 1 + _SEAM
    return float(distance) if is_inside and distance > 0 else np.inf


@kernel
def _cast(
    starts: Array,
    directions: Array,
    edges: Array,
    top_m: float,
    origin: Array,
    width: float,
    shape: Array,
    firsts: Array,
    members: Array,
) -> tuple[Array, Array]:
    distances = np.full(len(starts), np.inf)
    hits = np.zeros(len(starts), np.int64)
    square = np.empty(2, np.int64)
    next_edge = np.empty(2)  # how far along the ray it leaves the square, in x and in y
    for n in range(len(starts)):
        start, ray = starts[n], directions[n]
        enters, leaves = 0.0, np.inf
        if ray[2] != 0:
            leaves = ((top_m + 1 if ray[2] > 0 else -1) - start[2]) / ray[2]
        for axis in range(2):
            low = origin[axis] - start[axis]
            high = low + width * shape[axis]
            if ray[axis] != 0:
                enters = max(enters, min(low / ray[axis], high / ray[axis]))
                leaves = min(leaves, max(low / ray[axis], high / ray[axis]))
            elif not low <= 0 <= high:
                leaves = -1.0
        if not enters <= leaves or np.isnan(start[0] + start[1] + start[2]):
            continue
        for axis in range(2):
            offset = start[axis] - origin[axis]
            square[axis] = min(max(int((offset + enters * ray[axis]) / width), 0), shape[axis] - 1)
            ahead = (square[axis] + (ray[axis] > 0)) * width - offset
            next_edge[axis] = ahead / ray[axis] if ray[axis] != 0 else np.inf
        while 0 <= square[0] < shape[0] and 0 <= square[1] < shape[1]:
            number = square[0] * shape[1] + square[1]
            for triangle in members[firsts[number] : firsts[number + 1]]:
                distance = _distance(start, ray, edges[triangle])
                if distance < distances[n]:
                    distances[n], hits[n] = distance, triangle
            axis = 0 if next_edge[0] < next_edge[1] else 1
            if next_edge[axis] >= min(distances[n], leaves):
                break
            square[axis] += 1 if ray[axis] > 0 else -1
            next_edge[axis] += width / abs(ray[axis])
    return distances, hits
