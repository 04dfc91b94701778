package lifecycle

import (
	"cmp"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// Rest says from when the unused time of a period was paid back or turned into credit. The zero Rest is none.
type Rest struct {
	At instant.Time `json:"at"`
	// Undone is the refunded share of the payment that the credit went towards.
	Undone int64 `json:"undone,omitempty"`
}

// firstIssue returns the index of the issue that a month of a period began with, or -1.
func (p *Purchase) firstIssue(period string, month int) int {
	return slices.IndexFunc(p.Issues, func(issue Issue) bool { return issue.Period == period && issue.Month == month })
}

// prorates reports whether a period's credits and allowance follow the money. It stays as it was first credited.
// Time bought with credit goes by the period that the credit came from, so that it counts exactly once.
func (p *Purchase) prorates(period Period, policy tiers.Policy) bool {
	if p.Kind != Subscription || period.Trial {
		return false
	}
	if i := p.firstIssue(period.ID, 0); i >= 0 {
		return p.Issues[i].Worth != nil
	}
	if _, part := p.proration(period.ID, PartPeriod); period.Unpaid && !part {
		return false
	}
	if period.Carried {
		return p.ContinuesProrated != "" && !p.dueElsewhere(period.Start, policy)
	}
	return policy.Prorate && !p.dueElsewhere(period.Start, policy)
}

// asCharged returns the periods with time that was bought with credit counted as paid for, where it is prorated.
func (p *Purchase) asCharged(periods []Period, policy tiers.Policy) []Period {
	if len(p.Prorations) == 0 {
		return periods
	}
	charged := slices.Clone(periods)
	for i, period := range charged {
		if period.Unpaid && p.prorates(period, policy) {
			charged[i].Unpaid = false
		}
	}
	return charged
}

// restBefore returns what became of the period before this one when this one began.
func (p *Purchase) restBefore(period Period) Rest {
	r, found := p.proration(period.ID, RestPaidBack, RestCredited)
	if !found {
		return Rest{}
	}
	if r.Kind == RestCredited {
		return Rest{At: period.Start, Undone: period.Share}
	}
	return Rest{At: period.Start}
}

// restOf returns what became of the unused time of the period at an index.
func (p *Purchase) restOf(periods []Period, at int) Rest {
	if periods[at].Superseded {
		return Rest{At: periods[at].Cutoff}
	}
	replaced := p.Rest
	returned := replaced.At != 0 && slices.ContainsFunc(periods[:at+1], func(q Period) bool { return q.returnsAfter(replaced.At) })
	if returned {
		replaced.At = p.replacedAfter(periods[:at+1])
	}
	for _, next := range periods[at+1:] {
		if next.Overtaken || next.Start > replaced.At.OrNever() {
			continue
		}
		if rest := p.restBefore(next); rest.At != 0 || next.Start < replaced.At {
			return rest
		}
		break
	}
	if replaced.At == instant.Never {
		return Rest{}
	}
	return replaced
}

// Continue tells p, which has succeeded old, how the period that it lives on is credited.
func (p *Purchase) Continue(old *Purchase, policy tiers.Policy) {
	p.ContinuesProrated = old.ContinuesProrated
	periods := old.asCharged(old.Periods(), policy)
	for i, period := range periods {
		if period.Unpaid {
			continue
		}
		p.Continues, p.ContinuesProrated = old.billing(periods, i), ""
		if old.prorates(period, policy) {
			paid, _ := term{purchase: old, Period: period}.bought()
			p.ContinuesProrated = paid.Product
		}
	}
}

// PassRestTo tells old, which p replaces, what became of its unused time, and reports whether that is news.
// A purchase that only ran out old's time passes on what became of its own.
func (p *Purchase) PassRestTo(old *Purchase) bool {
	periods := p.Periods()
	if len(periods) == 0 {
		return false
	}
	var rest Rest
	for _, entry := range p.entries(periods) {
		rest = cmp.Or(rest, p.restBefore(entry))
	}
	if rest.At == 0 && periods[0].Unpaid {
		rest = p.restOf(periods, 0)
	}
	changed := old.Rest != rest
	old.Rest = rest
	return changed
}

// opensPart reports whether a term that is not prorated was charged for only part of a period.
// One that was first credited in full stays so.
func (t term) opensPart() bool {
	if i := t.purchase.firstIssue(t.ID, 0); i >= 0 {
		return t.purchase.Issues[i].Part
	}
	stretch, whole := t.bought()
	return !whole && !t.Unpaid && !t.Trial && t.Start > t.purchase.CreditedUntil && int64(stretch.Until-stretch.From) < stretch.Term
}

// cutToPart leaves of a month's credits the share that the term was charged for.
func (t term) cutToPart(credits []Credit, month int) {
	own := t.ownCharge(month)
	for i, credit := range credits {
		share := own.OfPeriod
		if credit.Monthly {
			share = own.OfMonth
		}
		credits[i].Units = share.upToAll(credit.Units)
	}
}
