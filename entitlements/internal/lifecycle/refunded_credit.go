package lifecycle

import (
	"math/big"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// loss is how refunds move through a period. Refunded money is spread evenly over the time that it paid for,
// so when the rest of that time goes towards a later period, its part of the loss goes too. Each part stays
// valued at the plan that was refunded, since no fact gives the prices of two plans.
type loss struct {
	// inherited came with the credit that went towards this period.
	inherited []Charge
	// onward says when this period's rest went towards the next, if it did.
	onward Rest
}

// InheritLoss tells p what refunds have taken from the rest of old, which must know what became of that rest.
func (p *Purchase) InheritLoss(old *Purchase, policy tiers.Policy) {
	_, p.ContinuesLoss = old.losses(old.asCharged(old.Periods(), policy), policy)
}

// losses follows refunds through the periods, as charged. It returns the loss of each that one reaches, by id,
// and what the last passes on.
func (p *Purchase) losses(periods []Period, policy tiers.Policy) (byPeriod map[string]*loss, passed []Charge) {
	passed = p.ContinuesLoss
	if len(p.Prorations) == 0 && p.Rest.At == 0 {
		return nil, nil
	}
	refundedLines := map[string]bool{}
	for _, r := range p.Prorations {
		if r.Share > 0 {
			refundedLines[r.Period] = true
		}
	}
	for i, period := range periods {
		if period.Unpaid { // it only runs out time that was paid for earlier
			continue
		}
		inherited := passed
		passed = nil
		share, _ := period.takenBack(Issue{})
		if inherited == nil && share == 0 && !refundedLines[period.ID] || !p.prorates(period, policy) {
			continue
		}
		if p.paysBackRest(period) {
			inherited = nil
		}
		if period.Carried && inherited != nil { // the refund of the payment that it lives on is its own already
			inherited = inherited[1:]
		}
		t := term{purchase: p, Period: period, loss: &loss{inherited, p.creditedOnward(periods, i)}}
		if byPeriod == nil {
			byPeriod = map[string]*loss{}
		}
		byPeriod[period.ID], passed = t.loss, t.passedOn()
	}
	return byPeriod, passed
}

// creditedOnward returns when the rest of the period at an index went towards a later one, or the zero Rest.
func (p *Purchase) creditedOnward(periods []Period, at int) Rest {
	period, later := periods[at], periods[at+1:]
	if period.Superseded || period.Overtaken || len(later) > 0 && p.paysBackRest(later[0]) {
		return Rest{}
	}
	rest := p.restOf(periods, at)
	if rest.At == 0 && len(later) > 0 {
		for _, r := range (term{purchase: p, Period: period}).lines() {
			if r.Kind == ProratedCredit && r.From == later[0].Start {
				rest = Rest{At: r.From, Undone: r.Share}
			}
		}
	}
	if rest.At < period.Start { // purchases that claim to replace each other must not pass a loss round in a circle
		return Rest{}
	}
	return rest
}

// passedOn returns the loss that goes with the term's rest. The first charge is for its own payment, even if that lost nothing.
func (t term) passedOn() []Charge {
	if t.loss.onward.At == 0 {
		return nil
	}
	passed := t.lostAfterChange(func(r Proration) Charge {
		c := t.chargeFor(r, 0)
		months := r.From.NearestMonths(r.From + instant.Time(r.Term))
		c.OfMonth = Fraction{c.OfPeriod[0] * int64(months), r.Term}
		return c
	}, t.Start, instant.Never)
	if others := slices.DeleteFunc(passed[1:], Charge.isNothing); len(others) > 0 || !passed[0].isNothing() {
		return passed[:1+len(others)]
	}
	return nil
}

// lostAfterChange returns what refunds took from the time that went towards the next period, with the term's own
// payment first. charge values a stretch of that time, and the month of an inherited loss is from begins to ends.
func (t term) lostAfterChange(charge func(Proration) Charge, begins, ends instant.Time) []Charge {
	onward, own := t.loss.onward, t.covered()
	own.Share, _ = t.takenBack(Issue{})
	var lost []Charge
	for _, r := range append([]Proration{own}, t.lines()...) {
		if r.Kind == ProratedCredit && r.From == onward.At { // the very credit that went on
			continue
		}
		r.From = max(r.From, onward.At)
		lost = append(lost, charge(r).times(r.Share, Whole))
	}
	lost = append(lost, t.inheritedFrom(onward.At, begins, ends)...)
	// A refund of the next payment undoes that share of the credit, and so of the loss that went with it.
	for i, c := range lost {
		lost[i] = c.times(Whole-onward.Undone, Whole)
	}
	return lost
}

// inheritedFrom returns the part of the term's inherited loss that falls after a time, for the month from begins to ends.
func (t term) inheritedFrom(from, begins, ends instant.Time) []Charge {
	paid, _ := t.bought()
	from, length := max(from, paid.From), max(int64(paid.Until-paid.From), 1)
	after, inMonth := max(int64(paid.Until-from), 0), max(int64(min(paid.Until, ends)-max(from, begins)), 0)
	var parts []Charge
	for _, c := range t.loss.inherited {
		parts = append(parts, Charge{Product: c.Product, OfPeriod: c.OfPeriod.times(after, length), OfMonth: c.OfMonth.times(inMonth, length)})
	}
	return parts
}

// refundedCredit returns the charges by which a month of the term bears the loss that it inherited, and is
// spared what it passed on.
func (t term) refundedCredit(month int) []Charge {
	if t.loss == nil {
		return nil
	}
	begins, ends := t.monthBounds(month)
	borne := t.inheritedFrom(t.Start, begins, ends)
	if t.loss.onward.At != 0 {
		for _, c := range t.lostAfterChange(func(r Proration) Charge { return t.chargeFor(r, month) }, begins, ends) {
			borne = append(borne, c.times(-1, 1))
		}
	}
	var charges []Charge
	for _, c := range slices.DeleteFunc(borne, Charge.isNothing) {
		// The two cancel out before refunds, so a loss makes debt only where a refund does.
		charges = append(charges, Charge{Product: c.Product, OfPeriod: c.OfPeriod, OfMonth: c.OfMonth, Refunded: Whole}, c.times(-1, 1))
	}
	return charges
}

// MovesLoss reports whether the charge bills no time, and only moves a refund's loss between periods.
func (c Charge) MovesLoss() bool { return c.From == 0 }

func (c Charge) isNothing() bool { return c.OfPeriod[0] == 0 && c.OfMonth[0] == 0 }

// times returns a part of the charge, as a loss.
func (c Charge) times(part, total int64) Charge {
	return Charge{Product: c.Product, OfPeriod: c.OfPeriod.times(part, total), OfMonth: c.OfMonth.times(part, total)}
}

// times keeps the denominator, and rounds towards zero. The part is no larger than the total.
func (f Fraction) times(part, total int64) Fraction {
	product := new(big.Int).Mul(big.NewInt(f[0]), big.NewInt(part))
	return Fraction{product.Quo(product, big.NewInt(total)).Int64(), f[1]}
}
