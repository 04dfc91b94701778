package lifecycle

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
)

// Charge is a share of one plan that the platform charges for, or gives back if it is negative.
// A period, or one of its months, is worth the sum of its charges.
type Charge struct {
	Product string `json:"product"`
	// From is zero in a charge that only moves a refund's loss between periods.
	From instant.Time `json:"from"`
	// OfPeriod is the share of what the plan gives once a period, and OfMonth of what it gives in this month.
	OfPeriod Fraction `json:"of_period"`
	OfMonth  Fraction `json:"of_month"`
	// Refunded is the part of it that a refund has undone, out of Whole.
	Refunded int64 `json:"refunded,omitempty"`
}

// Fraction is a numerator and a positive denominator.
type Fraction [2]int64

func all() Fraction { return Fraction{1, 1} }

// upToAll returns that share of units, rounded down, and never more than all of them.
func (f Fraction) upToAll(units int64) int64 {
	return roundDown(new(big.Rat).Mul(big.NewRat(min(f[0], f[1]), f[1]), big.NewRat(units, 1)))
}

// roundDown keeps a sum from 0 to the largest int64.
func roundDown(sum *big.Rat) int64 {
	units := new(big.Int).Quo(sum.Num(), sum.Denom())
	if units.IsInt64() {
		return max(units.Int64(), 0)
	}
	return max(int64(units.Sign()), 0) * math.MaxInt64
}

// Value is what charges are worth on one meter.
type Value struct {
	// Units is what the money that was kept is worth, and BeforeRefunds what it would be with no refund, if more.
	Units, BeforeRefunds int64
}

// valueOf adds up charges, given what each product gives once a period and in a month. It rounds once.
func valueOf(charges []Charge, gives func(product string) (once, monthly int64)) Value {
	kept, charged := new(big.Rat), new(big.Rat)
	for _, c := range charges {
		once, monthly := gives(c.Product)
		units := new(big.Rat).Mul(big.NewRat(once, 1), big.NewRat(c.OfPeriod[0], c.OfPeriod[1]))
		units.Add(units, new(big.Rat).Mul(big.NewRat(monthly, 1), big.NewRat(c.OfMonth[0], c.OfMonth[1])))
		charged.Add(charged, units)
		kept.Add(kept, units.Mul(units, big.NewRat(Whole-c.Refunded, Whole)))
	}
	return Value{roundDown(kept), max(roundDown(kept), roundDown(charged))}
}

// longestOneMonthTerm is the longest term that has one billing month.
const longestOneMonthTerm = int64(45 * 24 * time.Hour / time.Millisecond)

// months is how many billing months the period has.
func (q Period) months() int { return q.Start.NearestMonths(q.End) }

// monthBounds returns the time that counts towards one of the period's months. The last takes all that is left.
func (q Period) monthBounds(month int) (begins, ends instant.Time) {
	if month == q.months()-1 {
		return q.Start.AddMonths(month), instant.Never
	}
	return q.Start.AddMonths(month), q.Start.AddMonths(month + 1)
}

// chargeFor turns a stretch of time into a charge on one of the period's months.
func (q Period) chargeFor(r Proration, month int) Charge {
	begins, ends := q.monthBounds(month)
	length := int64(q.Start.AddMonths(month+1) - begins)
	if r.Term <= longestOneMonthTerm {
		length = r.Term
	}
	sign := int64(1)
	if r.Kind == ProratedCredit {
		sign = -1
	}
	return Charge{
		Product: r.Product, From: r.From, Refunded: r.Share,
		OfPeriod: Fraction{sign * max(int64(r.Until-r.From), 0), r.Term},
		OfMonth:  Fraction{sign * max(int64(min(r.Until, ends)-max(r.From, begins)), 0), length},
	}
}

// proration finds the first of a period's prorations that is of one of these kinds.
func (p *Purchase) proration(period string, kinds ...ProrationKind) (Proration, bool) {
	for _, r := range p.Prorations {
		if r.Period == period && slices.Contains(kinds, r.Kind) {
			return r, true
		}
	}
	return Proration{}, false
}

// bought returns the stretch that the term's own payment was for, and whether that is one whole period.
func (t term) bought() (stretch Proration, whole bool) {
	stretch, part := t.purchase.proration(t.ID, PartPeriod)
	if !part {
		stretch = Proration{From: t.Start, Until: t.End, Term: max(int64(t.End-t.Start), 1)}
	}
	stretch.Product, _ = t.payment()
	stretch.Share = 0
	return stretch, !part
}

// lines returns the charges and credits that have been settled within the term, earliest first.
func (t term) lines() []Proration {
	var lines []Proration
	for _, r := range t.purchase.Prorations {
		if r.Period == t.ID && !r.Unpaid && (r.Kind == ProratedCharge || r.Kind == ProratedCredit) {
			lines = append(lines, r)
		}
	}
	slices.SortStableFunc(lines, func(a, b Proration) int { return cmp.Compare(a.From, b.From) })
	return lines
}

// ownCharge is what the term's own payment bought of one of its months.
func (t term) ownCharge(month int) Charge {
	stretch, whole := t.bought()
	if !whole {
		return t.chargeFor(stretch, month)
	}
	own := Charge{Product: stretch.Product, From: t.Start, OfPeriod: all(), OfMonth: all()}
	if covered := t.covered(); covered.Until != t.End {
		own.OfMonth = t.chargeFor(covered, month).OfMonth
	}
	return own
}

// covered returns the stretch that the term's own payment was for. Where a change has moved the end of a
// whole period, the first credit shows where it was.
func (t term) covered() Proration {
	stretch, whole := t.bought()
	for _, r := range t.lines() {
		if whole && r.Kind == ProratedCredit && r.Product == stretch.Product {
			stretch.Until, stretch.Term = r.Until, r.Term
			break
		}
	}
	return stretch
}

// charges returns all that one of the term's months is worth, with the term's own payment first.
// Changes to or from a product that the catalog lacks wait until it is listed.
func (d *derivation) charges(t term, month int) []Charge {
	if month >= t.months() {
		return nil
	}
	charges := []Charge{t.ownCharge(month)}
	at := t.Start.AddMonths(month)
	charges[0].Refunded, _ = t.takenBack(Issue{Month: month, At: at})
	lines := t.lines()
	waits := slices.ContainsFunc(lines, d.isUnlisted)
	if waits {
		lines = nil
	}
	if t.rest.At != 0 {
		credit, _ := t.bought()
		credit.Kind, credit.From, credit.Share = ProratedCredit, max(credit.From, t.rest.At), t.rest.Undone
		lines = append(lines, credit)
	}
	for _, r := range lines {
		charges = append(charges, t.chargeFor(r, month))
	}
	if !waits {
		charges = append(charges, t.refundedCredit(month)...)
	}
	if t.neverReached(Issue{Month: month, At: at}) {
		for i := range charges {
			charges[i].Refunded = Whole
		}
	}
	return charges
}

func (d *derivation) isUnlisted(r Proration) bool {
	_, listed := d.catalog.Product(r.Product)
	return !listed
}
