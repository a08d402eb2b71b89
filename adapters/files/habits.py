"""The freedoms that VDA 5050 leaves to a maker, as the habits of one virtual vehicle."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Habits(BaseModel):
    """The defaults are a tidy vehicle. Distances are metres, and times are seconds."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # How it drives.
    reports_early: float = Field(default=0.0, ge=0, le=10)  # this far before each node
    stops_short: bool = False  # at the end of its base, it stops where it has reported the node
    docking: float = Field(default=0.0, ge=0, le=10)  # how far a pick, a drop or a charger moves it
    cancels_at_node: bool = False  # it rolls on to the next node, and does not stop at once
    starts_at_last_node: bool = False  # it takes a new order only from the node that it last reported
    start_tolerance: float = Field(default=0.5, gt=0, le=10)  # its own, for an order's first node

    # How it treats a pick or drop that is under way.
    cancel_breaks_off: bool = False  # the action fails, and the load stays where it was
    pause_suspends: bool = False

    # What it reports.
    state_gap: float = Field(default=0.0, ge=0, le=30)  # it merges changes, and reports no oftener than this
    pose_noise: float = Field(default=0.0, ge=0, le=1)
    position: bool = True
    loads: Literal["presence", "id", "none"] = "presence"
    ended_actions: Literal["stay", "vanish"] = "stay"  # those that vanish are listed as ended only once
    stale_index: bool = False  # its first state under a new order has the old one's lastNodeSequenceId
    clears_order: bool = False  # it blanks its order id and actions once they have succeeded
    obstacles: Literal["unsaid", "field"] = "unsaid"
    asks_for_base: bool = False
    reboot_keeps: Literal["position", "last_node", "nothing"] = "position"
    cleared_actions: Literal["vanish", "fail"] = "vanish"  # when a change of mode clears its order
    names_refused_order: bool = True  # False: the error has no reference to the order
    reports_paused: bool = True

    # How it charges.
    charges_on_node: bool = False
    refuses_orders_while_charging: bool = False
    charging_fails: float = Field(default=0.0, ge=0, le=1)  # the chance, for each start or stop
    switching_time: float = Field(default=0.0, ge=0, le=300)  # for each start or stop
    always_charging: bool = False  # it says so at all times, as one on a conductor rail does
    ceiling: float = Field(default=100.0, ge=40, le=100)
    gauge: Literal["exact", "whole", "tens", "good_or_bad"] = "exact"

    # The limits that its factsheet gives, and that it enforces.
    max_nodes: int | None = Field(default=None, ge=2)
    max_id_length: int | None = Field(default=None, ge=1)
    max_actions: int | None = Field(default=None, ge=4)
    min_order_interval: float = Field(default=0.0, ge=0, le=60)
