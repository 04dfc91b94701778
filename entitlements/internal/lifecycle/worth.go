package lifecycle

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// ReasonPlanChange is the ledger's reason for what a change of plan takes back or returns.
const ReasonPlanChange = "plan_change"

// Worth is the record of a prorated issue. A month has one issue for each account that it has given credits to,
// and what it is worth goes to them in that order.
type Worth struct {
	// Charges are those that the issue's lots reflect.
	Charges []Charge `json:"charges,omitempty"`
	// Rates are what each product gave when it was first charged. A later catalog changes nothing that was granted.
	Rates []Rate `json:"rates,omitempty"`
	// Granted is the most that the issue has been worth, by meter. A cap may have left its lots with less.
	Granted map[string]int64 `json:"granted,omitempty"`
	// Allowed are the charges that the month's windows reflect, or none for a whole period with no change.
	Allowed []Charge `json:"allowed,omitempty"`
}

// Rate is what a product gives once a period and in a month, by meter.
type Rate struct {
	Product string           `json:"product"`
	Once    map[string]int64 `json:"once,omitempty"`
	Monthly map[string]int64 `json:"monthly,omitempty"`
}

// Revaluation brings the credits of the purchase's issue at Index in line with what its month is worth.
type Revaluation struct {
	Purchase *Purchase
	Index    int
	Charges  []Charge
	Rates    []Rate
	// Keeps is how much of its lots the holder may keep, by meter, and Credits what they are yet to get.
	Keeps   map[string]Value
	Credits []Credit
	// Refunded is whether what was taken back went back as money.
	Refunded bool
}

// appendProrated adds a prorated term's months that have begun and have not been issued, or that are worth
// more than they gave an earlier owner. They come with no credits: a Revaluation brings those.
func (d *derivation) appendProrated(slots []Slot, t term) []Slot {
	p := t.purchase
	paidID, _ := t.payment()
	paid, listed := d.catalog.Product(paidID)
	monthly := hasMonthlyGrants(paid)
	if i := p.firstIssue(t.ID, 0); i >= 0 {
		monthly = p.Issues[i].HasMonthlyGrants
	} else if !listed {
		return slots
	}
	for month := range t.months() {
		issue := Issue{Period: t.ID, Month: month, At: t.Start.AddMonths(month), HasMonthlyGrants: monthly, End: t.End, Worth: &Worth{}}
		if t.neverReached(issue) || month > 0 && !d.clock.Reached(issue.At) {
			break
		}
		if last := p.lastIssue(t.ID, month); last >= 0 {
			if d.account.Is(p.Issues[last].Holder) || len(d.revalue(t, last, true).Credits) == 0 {
				continue
			}
			issue.Worth.Rates = p.Issues[last].Worth.Rates
		}
		slots = append(slots, Slot{Purchase: p, Issue: issue})
	}
	return slots
}

// lastIssue returns the index of the latest prorated issue of a month of a period, or -1.
func (p *Purchase) lastIssue(period string, month int) int {
	for i, issue := range slices.Backward(p.Issues) {
		if issue.Period == period && issue.Month == month && issue.Worth != nil {
			return i
		}
	}
	return -1
}

// revaluations covers every prorated issue that the account holds, whoever owns the purchase by now.
func (d *derivation) revaluations(purchases []*Purchase) []Revaluation {
	var revaluations []Revaluation
	for _, p := range purchases {
		var terms map[string]term
		for i, issue := range p.Issues {
			if issue.Worth == nil || !d.account.Is(issue.Holder) {
				continue
			}
			if terms == nil {
				terms = d.termsOf(p)
			}
			t, known := terms[issue.Period]
			if !known || slices.Equal(d.charges(d.narrow(t), issue.Month), issue.Worth.Charges) && issue.Withdrawn == t.withdraws(issue) {
				continue
			}
			grows := d.account.Is(p.Owners[t.ID]) && p.lastIssue(t.ID, issue.Month) == i
			revaluations = append(revaluations, d.revalue(t, i, grows))
		}
	}
	at := func(r Revaluation) instant.Time { return r.Purchase.Issues[r.Index].At }
	slices.SortStableFunc(revaluations, func(a, b Revaluation) int { return cmp.Compare(at(a), at(b)) })
	return revaluations
}

// termsOf returns all of a subscription's periods, by id.
func (d *derivation) termsOf(p *Purchase) map[string]term {
	periods, terms := p.asCharged(p.Periods(), d.policy), map[string]term{}
	losses, _ := p.losses(periods, d.policy)
	for i, period := range periods {
		terms[period.ID] = term{purchase: p, Period: period, rest: p.restOf(periods, i), loss: losses[period.ID]}
	}
	return terms
}

// revalue works out the part of a month's worth that falls to one of its issues. Only one that grows gets more than it has had.
func (d *derivation) revalue(t term, index int, grows bool) Revaluation {
	issue := t.purchase.Issues[index]
	r := Revaluation{Purchase: t.purchase, Index: index, Charges: d.charges(t, issue.Month), Keeps: map[string]Value{}, Refunded: !t.withdraws(issue)}
	r.Rates = d.rates(t, issue, r.Charges)
	for meter := range d.catalog.Meters() {
		value := valueOf(r.Charges, func(product string) (int64, int64) {
			rate := r.Rates[indexOfRate(r.Rates, product)]
			return d.unitsOn(meter, rate.Once), d.unitsOn(meter, rate.Monthly)
		})
		for _, earlier := range t.purchase.Issues[:index] {
			if earlier.Period == issue.Period && earlier.Month == issue.Month && earlier.Worth != nil {
				given := d.unitsOn(meter, earlier.Worth.Granted)
				value = Value{max(value.Units-given, 0), max(value.BeforeRefunds-given, 0)}
			}
		}
		r.Keeps[meter.Name] = value
		if more := value.Units - d.unitsOn(meter, issue.Worth.Granted); grows && more > 0 {
			r.Credits = append(r.Credits, share(more, d.latestGrants(t, issue, r.Charges, meter.Name))...)
		}
	}
	return r
}

// unitsOn adds up what was recorded for a meter, under any name that it has had.
func (d *derivation) unitsOn(meter tiers.Meter, recorded map[string]int64) (total int64) {
	for name, units := range recorded {
		if named, _ := d.catalog.Meter(name); named.Name == meter.Name {
			total += units
		}
	}
	return total
}

func indexOfRate(rates []Rate, product string) int {
	return slices.IndexFunc(rates, func(rate Rate) bool { return rate.Product == product })
}

// rates returns the issue's rates, with the catalog's for each product that is charged for the first time.
func (d *derivation) rates(t term, issue Issue, charges []Charge) []Rate {
	rates := slices.Clone(issue.Worth.Rates)
	for i, charge := range charges {
		if indexOfRate(rates, charge.Product) >= 0 {
			continue
		}
		rate := Rate{Product: charge.Product, Once: map[string]int64{}, Monthly: map[string]int64{}}
		product, _ := d.catalog.Product(charge.Product)
		for _, credit := range t.credits(product, issue, d.policy) {
			units := rate.Once
			if credit.Monthly {
				units = rate.Monthly
			}
			units[credit.Meter] += min(credit.Units, math.MaxInt64-units[credit.Meter])
		}
		if i == 0 && !issue.HasMonthlyGrants {
			clear(rate.Monthly)
		}
		rates = append(rates, rate)
	}
	return rates
}

// latestGrants returns the grants on a meter of the plan last charged that has any. They say what
// further credits are called, and when they expire.
func (d *derivation) latestGrants(t term, issue Issue, charges []Charge, meter string) []Credit {
	begins := issue.At
	for _, charge := range slices.Backward(charges) {
		product, _ := d.catalog.Product(charge.Product)
		issue.At = max(begins, charge.From)
		grants := slices.DeleteFunc(t.credits(product, issue, d.policy), func(c Credit) bool { return c.Meter != meter || c.Units == 0 })
		if charge.OfPeriod[0] > 0 && charge.Refunded < Whole && !charge.MovesLoss() && len(grants) > 0 {
			return grants
		}
	}
	return []Credit{{Grant: tiers.Grant{Meter: meter, Units: 1, Reason: ReasonPlanChange}}}
}

// share divides units among grants in proportion to their sizes.
func share(units int64, grants []Credit) []Credit {
	total := new(big.Rat)
	for _, grant := range grants {
		total.Add(total, big.NewRat(grant.Units, 1))
	}
	for i := range grants {
		size := big.NewRat(grants[i].Units, 1)
		part := new(big.Rat).Quo(size, total)
		grants[i].Units = roundDown(part.Mul(part, big.NewRat(units, 1)))
		units -= grants[i].Units
		total.Sub(total, size)
	}
	return grants
}
