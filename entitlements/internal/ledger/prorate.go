package ledger

import (
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
)

// Revalue brings a prorated issue's credits in line with what it is worth. It passes over retired lots.
func (b *Book) Revalue(r lifecycle.Revaluation) {
	issue := &r.Purchase.Issues[r.Index]
	reference, worth := r.Purchase.Reference(*issue), issue.Worth
	for _, credit := range r.Credits {
		if worth.Granted == nil {
			worth.Granted = map[string]int64{}
		}
		worth.Granted[credit.Meter] += credit.Units
	}
	for spec := range b.catalog.Meters() {
		value := r.Keeps[spec.Name]
		reason := reasonFor(worth.Charges, r.Charges, b.cutsMore(spec.Name, issue.Lots, value.Units))
		b.keepOnly(spec.Name, issue.Lots, value.Units, b.owedBeyond(spec.Name, value, r.Refunded), reason, reference)
	}
	for _, credit := range r.Credits {
		b.grantFor(issue, credit, reference)
	}
	worth.Charges, worth.Rates, issue.Withdrawn = r.Charges, r.Rates, !r.Refunded
}

// reasonFor names what has changed between two lists of charges, by which credits fall or do not.
func reasonFor(was, is []lifecycle.Charge, falls bool) string {
	same := slices.Equal(was, is)
	was, is = slices.DeleteFunc(slices.Clone(was), lifecycle.Charge.MovesLoss), slices.DeleteFunc(slices.Clone(is), lifecycle.Charge.MovesLoss)
	if !same && slices.Equal(was, is) { // the news is of an earlier period's refund
		if falls {
			return ReasonRefund
		}
		return ReasonReinstated
	}
	if len(was) != len(is) {
		return lifecycle.ReasonPlanChange
	}
	for i := range is {
		if is[i].Refunded > was[i].Refunded {
			return ReasonRefund
		}
		if is[i].Refunded < was[i].Refunded {
			return ReasonReinstated
		}
	}
	return lifecycle.ReasonPlanChange
}

// cutsMore reports whether an issue's lots on a meter have been left with more than keep.
func (b *Book) cutsMore(meter string, issued []lifecycle.IssuedLot, keep int64) bool {
	var kept int64
	for _, each := range issued {
		lot, _ := b.Lot(meter, each.ID)
		kept = plus(kept, lot.Size-lot.Cut)
	}
	return kept > keep
}

// owedBeyond returns how much of a value may have been used before the rest is debt. What a change of
// plan takes back is always owed, and what a refund takes back only if the meter says so.
func (b *Book) owedBeyond(meter string, value lifecycle.Value, refunded bool) int64 {
	if spec, _ := b.catalog.Meter(meter); refunded && spec.RefundIsDebt {
		return value.Units
	}
	return value.BeforeRefunds
}

// keepOnly cuts an issue's lots on a meter down to keep in all. What was spent of them beyond free is debt.
func (b *Book) keepOnly(meter string, issued []lifecycle.IssuedLot, keep, free int64, reason, reference string) {
	var lots []Lot
	for _, each := range slices.Backward(issued) {
		if lot, found := b.Lot(meter, each.ID); found {
			lots = append(lots, lot)
		}
	}
	if len(lots) == 0 {
		return
	}
	m, cuts, owed := b.meter(meter), cutDownTo(lots, keep), cutDownTo(lots, free)
	b.track(m, reason, reference, func() {
		for i := range lots {
			lot := m.lot(lots[i].ID)
			lot.Cut, lot.CutOwed = cuts[i], owed[i]
			b.applyShare(m, lot, reason)
		}
	})
}

// settleCuts takes back what holds have left of credits that a change of plan cut, and makes debt of what they used.
func (b *Book) settleCuts(m *Meter) {
	var cut []string
	for i := range m.Lots {
		if m.Lots[i].CutOwed > 0 {
			cut = append(cut, m.Lots[i].ID)
		}
	}
	for _, id := range cut {
		b.track(m, lifecycle.ReasonPlanChange, "", func() { b.applyShare(m, m.lot(id), lifecycle.ReasonPlanChange) })
	}
}

// cutDownTo returns how much to cut from each lot to leave keep in all: first what was not spent, then the rest.
func cutDownTo(lots []Lot, keep int64) []int64 {
	var size int64
	for _, lot := range lots {
		size = plus(size, lot.Size)
	}
	cuts, excess := make([]int64, len(lots)), max(size-keep, 0)
	for i, lot := range lots {
		cuts[i] = min(excess, lot.Size-lot.Spent())
		excess -= cuts[i]
	}
	for i, lot := range lots {
		spent := min(excess, lot.Spent())
		cuts[i] += spent
		excess -= spent
	}
	return cuts
}

// Resize makes debt of what a prorated month's windows have paid for beyond what they are worth.
func (b *Book) Resize(r lifecycle.Resizing) {
	issue := &r.Purchase.Issues[r.Index]
	for _, window := range r.Windows {
		m, _ := b.find(window.Meter)
		count := m.count(billingWindowID(window.Window))
		if count == nil {
			continue
		}
		was, is := b.owedBeyond(m.Name, window.Was, r.Refunded), b.owedBeyond(m.Name, window.Is, r.Refunded)
		added := b.plan.Added[m.Name] // what add-ons pay for is not the plan's to take back
		if added.Unlimited {
			continue
		}
		was, is = plus(was, added.Units), plus(is, added.Units)
		drawn := plus(count.Used, m.aside(Source{Window: count.Window}))
		count.Drawn, count.Worth = min(drawn, max(was, count.Drawn)), is
		b.oweExcess(m, count, r.Purchase.Reference(*issue))
	}
	issue.Worth.Allowed = r.Charges
}

// oweExcess makes a window's debt what it has paid for beyond its worth, of what was drawn before that fell.
func (b *Book) oweExcess(m *Meter, count *Count, reference string) {
	owed := max(min(count.Used, count.Drawn)-count.Worth, 0)
	more := min(owed-count.Owed, room(m.Debt))
	count.Owed += more
	b.track(m, lifecycle.ReasonPlanChange, reference, func() {
		m.Debt += max(more, 0)
		b.cancelDebt(m, max(-more, 0), lifecycle.ReasonPlanChange)
	})
}

// settleExcess keeps the debt of resized windows right through settled holds, reversals and higher limits.
func (b *Book) settleExcess(m *Meter) {
	for i := range m.Counts {
		count := &m.Counts[i]
		if count.Drawn == 0 {
			continue
		}
		if running := b.window(m.Name); running.ID == count.Window {
			count.Worth = max(count.Worth, running.Units)
		}
		b.oweExcess(m, count, "")
	}
}

// markProrated marks the count of a running billing window whose worth may yet change.
func (b *Book) markProrated(m *Meter) {
	if !b.catalog.Policy().Prorate || b.plan.Billing == nil {
		return
	}
	limit, _ := b.plan.Tier.Limit(m.Name)
	if count := m.count(b.window(m.Name).ID); count != nil && lifecycle.IsBilling(limit.Per) {
		count.Prorated = true
	}
}
