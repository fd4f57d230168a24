"""Points and rectangles in a picture."""

from typing import NamedTuple

Point = tuple[int, int]


class Box(NamedTuple):
    """The edges of a rectangle. `right` and `bottom` are exclusive."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def side(self) -> int:
        """The length of the longer side."""
        return max(self.right - self.left, self.bottom - self.top)

    @property
    def middle(self) -> Point:
        return (self.left + self.right) // 2, (self.top + self.bottom) // 2

    def gap(self, other: "Box") -> int:
        """Return the distance between two boxes, which is negative if they overlap."""
        horizontal = max(self.left - other.right, other.left - self.right)
        return max(horizontal, self.top - other.bottom, other.top - self.bottom)

    def contains_half_of(self, other: "Box") -> bool:
        """Return True if at least half of the other box lies inside this one."""
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        return min(width, height) >= 0 and 2 * width * height >= other.width * other.height

    def union(self, other: "Box") -> "Box":
        """Return the smallest box that contains both boxes."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def padded(self, margin: int) -> "Box":
        """Return the box with a margin added on every side."""
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def scaled(self, times: int, divided_by: int = 1) -> "Box":
        """Return the box in another unit, such as Q4 pixels for whole ones."""
        return Box._make([edge * times // divided_by for edge in self])
