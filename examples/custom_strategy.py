"""A defector that waits 20 s between lane changes, against the ordinary kind."""

import giveway


class Patient(giveway.Defector):
    last_change = -20

    def change_lane(self) -> int:
        side = super().change_lane()  # what an ordinary defector would do: -1, 0 or +1
        if side == 0 or self.model.steps - self.last_change < 20:
            return 0
        self.last_change = self.model.steps
        return side


for kind in (giveway.Defector, Patient):
    model = giveway.Highway("lane-dilemma", {"time.warmup": 1000, "traffic.cooperators": 0}, defector=kind)
    model.run_model()
    result = model.measures()
    print(f"{kind.__name__}: flux {result.flux:.3f}, {result.lane_changes_per_step:.2f} lane changes a step")
