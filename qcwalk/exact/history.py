"""A state whose axes may still be open, so that a later operand can choose them.

Its covariance exists only in a frame. While some axis is open it keeps the product state and the
steps that made it, and goes through them again if another frame is needed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcwalk.exact.steps import NEGLIGIBLE, SAME_AXIS, Step, axis_tilts, moved_to
from qcwalk.gaussian.frames import axes_of, best_frame, demands_of, joint_demands, misfits, turns_to
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.refusals import LARGEST_LEAK
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.errors import InputError, warn_accuracy

_CLOSED = 0.01


@dataclass(frozen=True, eq=False)
class History:
    """The product state `bloch` after `steps`, which is `latest`.

    Without `bloch`, the axes are those of `latest` for good. `asked` is what the steps ask of the
    axes now.
    """

    bloch: Reals | None
    latest: FramedState | None = None
    steps: tuple[Step, ...] = ()
    asked: Reals | None = None

    @property
    def is_product(self) -> bool:
        return self.latest is None

    @cached_property
    def framed(self) -> FramedState:
        """The state in the frame that is at hand."""
        return self.latest or self.in_frame(None)

    @cached_property
    def demands(self) -> Reals:
        if self.asked is not None:
            return self.asked
        if self.latest is None:
            return np.zeros((self.framed.length, 3, 3))
        return demands_of(self.latest.unitaries)

    def in_frame(self, frame: Complexes | None) -> FramedState:
        """The state in a frame that meets its demands."""
        latest = self.latest
        if latest is None:
            assert self.bloch is not None
            return FramedState.of_product(self.bloch, frame)
        if (
            self.bloch is not None
            and axis_tilts(latest.frame, frame, latest.length).max() > SAME_AXIS
        ):
            axes = np.tile([0.0, 0, 1], (latest.length, 1)) if frame is None else axes_of(frame)
            for step in reversed(self.steps):
                if step.carriers is not None:
                    axes = np.einsum("qab,qa->qb", step.carriers, axes)
                    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
            latest = FramedState.of_product(self.bloch, turns_to(axes))
            for step in self.steps:
                latest = step.apply(latest)
        return moved_to(latest, frame)

    def as_product(self) -> "History | None":
        """The same state with every axis open, if nothing in it is entangled."""
        bloch = self.framed.bloch()
        lengths = np.linalg.norm(bloch, axis=1, keepdims=True)
        if lengths.min() <= 1 - 1e-13:
            return None
        # The lengths are of second order in the entanglement, and the covariance of first.
        product, own = History(bloch / lengths), self.framed
        change = np.abs(product.in_frame(own.frame).covariance - own.covariance).max()
        if change > NEGLIGIBLE:
            warn_accuracy(
                "The state fits these axes only as a product state. Taking it to be one changes "
                f"its correlations by {change:.1e}."
            )
        return product

    def meeting(self, demands: Reals, other: str) -> "tuple[History, FramedState]":
        """The state in a frame that also meets the `demands` of the `other` operand."""
        if misfits(demands, axes_of(self.framed.unitaries)).max() <= SAME_AXIS:
            return self, self.framed
        joint = joint_demands(self.demands, demands)
        frame = best_frame(joint, self.framed.unitaries)
        clashes = misfits(joint, axes_of(frame)) > LARGEST_LEAK
        if not clashes.any():
            return self, self.framed if self.bloch is None else self.in_frame(frame)
        if not self.is_product and (product := self.as_product()):
            return product.meeting(demands, other)
        raise InputError(
            f"The state and {other} are free in different axes: no axis of qubit "
            f"{clashes.argmax()} fits both. Together they are not free fermions."
        )

    def after(self, step: Step, name: str) -> "History":
        """The history with one more step."""
        if self.is_product:
            history, state = self, self.in_frame(step.own_frame())
        else:
            history, state = self.meeting(step.demands, name)
        latest = step.apply(state)
        if history.bloch is None:
            return History(None, latest)
        asked = joint_demands(history.demands, step.demands)
        if (carriers := step.carriers) is not None:
            back = carriers.swapaxes(1, 2)
            asked = joint_demands(asked @ back, np.eye(3) - carriers @ back)
        if np.linalg.svd(asked[1:-1], compute_uv=False)[:, 1].min(initial=1) > _CLOSED:
            return History(None, latest)
        return History(history.bloch, latest, (*history.steps, step), asked)
