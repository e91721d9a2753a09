"""Why a run went wrong, from its summary: the likely cause, and the key that cures it."""

from collections.abc import Iterator
from typing import Any

TOO_LATE = 0.1  # of the bursts
TOO_CLIPPED = 0.1  # windows, for each burst that was sent
TOO_BUSY = 0.5  # of the mini-slots in which nobody sent


def diagnose(summary: dict[str, Any]) -> list[str]:
    if not (summary["frames"] or summary.get("air_seconds")):
        return []
    causes = [*_on_radios(summary), *_busy_minislots(summary)]
    packets = summary["packets"]
    unknown = "testbed" in summary  # what was offered: the senders' folders may be missing
    if packets["delivered"] or not (packets["offered"] or causes or unknown):
        return [*causes, *_no_winner(summary)]
    if _requests_were_decoded(summary):  # so the links are not at fault
        causes += _no_winner(summary)
    causes = causes or [*_nobody_was_asked(summary), _weak_links(summary)]
    return ["Nothing was delivered.", *causes]


def _on_radios(summary: dict[str, Any]) -> Iterator[str]:
    if not (testbed := summary.get("testbed")):
        return
    bursts = max(testbed["bursts"], 1)
    if (late := summary["late_bursts"] / bursts) > TOO_LATE:
        yield (
            f"{min(late, 1):.0%} of the bursts were late. Raise timing.turnaround; "
            "`dmw doctor CONFIG` measures what a host needs."
        )
    if testbed["clipped_windows"] / bursts > TOO_CLIPPED:
        yield (
            f"The receivers clipped in {testbed['clipped_windows']:,} windows. Lower "
            "radio.rx_gain_db or radio.tx_gain_db, or add attenuators."
        )
    if unlocked := testbed["unlocked_stations"]:
        yield (
            f"Station {', '.join(map(str, unlocked))} never locked to the access point. Check that "
            "radio.frequency_hz, phy.sample_rate and mac.network are the same on every node, and "
            "then radio.tx_gain_db, radio.rx_gain_db and the antenna ports. `dmw survey` measures "
            "every link."
        )


def _busy_minislots(summary: dict[str, Any]) -> Iterator[str]:
    empty = (summary["decisions"] or {}).get("by_truth", {}).get("idle", {})
    busy = empty["collision"] / max(sum(empty.values()), 1) if empty else 0
    if busy <= TOO_BUSY:
        return
    cure = "Raise mac.busy_margin_db, or if the band is in use, lower the interference."
    if "testbed" in summary:
        cure = (
            "Our own nodes can cause that, with bursts that miss their slots. `dmw survey` "
            "measures their delays, and listens while all are silent. If it finds the band in "
            "use, change radio.frequency_hz."
        )
        # A foreign transmitter does not know our slots, so it would fill these windows as often.
        if (summary.get("interference") or 0) < busy / 2:
            cure = (
                "The quiet windows were not, so our own nodes are the likely cause: a burst misses "
                "its slot, or a near transmitter is noisy while it is on. `dmw survey` finds the "
                "delays and gains that cure this."
            )
    yield f"{busy:.0%} of the mini-slots in which no station sent were heard as busy. {cure}"


def _requests_were_decoded(summary: dict[str, Any]) -> bool:
    by_truth = (summary["decisions"] or {}).get("by_truth", {})
    return any(decisions["success"] for decisions in by_truth.values())


def _no_winner(summary: dict[str, Any]) -> Iterator[str]:
    if not (summary["mean_minislots"] and summary["winner_share"] == 0):
        return
    words = f"{summary['policy']} used mini-slots and never found a winner"
    if summary["data_shares"] and summary["data_shares"]["won"]:
        words += " after the warm-up. An early one kept its claim on the air."
    elif summary["data_shares"]:
        words += ". All data went in spare time and polls, so its contention was not measured."
    else:
        words += "."
    yield (
        f"{words} If it is your own, check its rules `choose` and `settle`. Otherwise make the "
        "run longer, the load higher or mac.max_rounds larger."
    )


def _nobody_was_asked(summary: dict[str, Any]) -> Iterator[str]:
    """No request and no burst in a slot was sent, so perhaps no station had a chance to report."""
    air = summary.get("air_time") or {}
    if "unused" in air and not (air["data"] or air["requests"] or air["collisions"]):
        yield (
            "No station sent in any slot. If the policy is your own, its stations have to send "
            "requests, or its rule `share` has to call air.poll or air.offer_the_rest."
        )


def _weak_links(summary: dict[str, Any]) -> str:
    if summary["backend"] == "model":
        return "No station won a frame. Check policy.name and its parameters."
    if (attempts := summary.get("attempts")) and attempts["collided"] > attempts["faded"]:
        return "Most frames collided. If stations are hidden, set dcf.rts=true."
    if "testbed" not in summary and summary.get("late_bursts"):
        return "Bursts were late: check impairments.late_share, and then channel.snr_db."
    if "testbed" not in summary:
        return "The links may be too weak: check channel.snr_db, and then policy.name."
    return (
        "The access point decoded no data. Check that the stations were running, their "
        "radio.tx_gain_db and its radio.rx_gain_db, and radio.tx_delay_samples, which "
        "`dmw survey` measures."
    )
