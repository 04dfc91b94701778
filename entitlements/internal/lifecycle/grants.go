package lifecycle

import (
	"cmp"
	"math"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/tiers"
)

// term is a period that an account owns, with its product. A pass has the times of its place in the queue.
type term struct {
	purchase *Purchase
	Period
	product tiers.Product
	begun   bool
	rest    Rest
	// loss is nil unless a refund reaches the period.
	loss *loss
}

// Issue records that the grants of one month of one period were made. Month 0 is the period's start.
type Issue struct {
	Period string       `json:"period"`
	Month  int          `json:"month,omitempty"`
	At     instant.Time `json:"at"`
	// HasMonthlyGrants is whether the product paid for had monthly grants when the period began. A later catalog owes no past months.
	HasMonthlyGrants bool        `json:"drips,omitempty"`
	Holder           Ref         `json:"holder,omitempty"`
	Lots             []IssuedLot `json:"lots,omitempty"`
	// Share and End are the refunded share and the period's end that the lots now reflect.
	Share int64        `json:"share,omitempty"`
	End   instant.Time `json:"end,omitempty"`
	// Withdrawn is whether they reflect that no money went back for what was taken.
	Withdrawn bool `json:"withdrawn,omitempty"`
	// Part marks a period that is not prorated, and gave only the share that it was charged for.
	Part bool `json:"part,omitempty"`
	// Worth is set if the period is prorated. It then accounts for refunds too, and Share stays 0.
	Worth *Worth `json:"worth,omitempty"`
}

// IssuedLot names credits in the holder's wallet.
type IssuedLot struct {
	Meter          string `json:"meter"`
	ID             string `json:"id"`
	UntilPeriodEnd bool   `json:"until_period_end,omitempty"`
}

// maxReference is the longest reference that a ledger entry takes.
const maxReference = 255

// Reference is what the ledger shows for an issue's credits: a transaction id that support can look up.
func (p *Purchase) Reference(issue Issue) string {
	for _, t := range p.Transactions {
		if t.Period == issue.Period && len(t.ID) <= maxReference {
			return t.ID
		}
	}
	return ""
}

// Slot is an Issue that is due, with what to grant.
type Slot struct {
	Purchase *Purchase
	Issue    Issue
	Credits  []Credit
}

// Credit is one grant of a Slot.
type Credit struct {
	tiers.Grant
	ExpiresAt instant.Time
}

// Adjustment brings the lots of the purchase's issue at Index in line with the facts.
type Adjustment struct {
	Purchase *Purchase
	Index    int
	Share    int64
	// Refunded is whether money went back, so that what was spent may become debt.
	Refunded bool
	End      instant.Time
}

// Times multiplies two numbers that are not negative, and gives limit if that is less.
func Times(a, b, limit int64) int64 {
	if b != 0 && a > limit/b {
		return limit
	}
	return a * b
}

func (d *derivation) due() []Slot {
	var slots []Slot
	for _, t := range d.terms {
		for _, slot := range d.appendDue(nil, d.narrow(t)) {
			slot.Purchase = t.purchase
			slots = append(slots, slot)
		}
	}
	slices.SortStableFunc(slots, func(a, b Slot) int { return cmp.Compare(a.Issue.At, b.Issue.At) })
	return slots
}

// appendDue adds a term's months that have begun and have not been issued. Month 0 is granted as it
// was paid for, and each later one by the plan then in use.
func (d *derivation) appendDue(slots []Slot, t term) []Slot {
	first, carried := t.monthsFrom()
	if !t.begun || t.Unpaid && !carried || t.News.State == Awaited {
		return slots
	}
	if t.purchase.prorates(t.Period, d.policy) {
		return d.appendProrated(slots, t)
	}
	if carried && t.purchase.ContinuesProrated != "" { // the plan that was paid for is still the one charged
		t.product, _ = d.catalog.Product(t.purchase.ContinuesProrated)
	}
	paidID, planSeenAt := t.payment()
	paid, listed := d.catalog.Product(paidID)
	monthly, issued := carried || hasMonthlyGrants(paid), map[int]bool{}
	for _, issue := range t.purchase.Issues {
		if issue.Period == t.ID {
			issued[issue.Month] = true
			if issue.Month == 0 {
				monthly = issue.HasMonthlyGrants
			}
		}
	}
	// After a change of plan even a month with nothing to grant is issued, so that no later plan makes it up.
	months := 1
	if t.End != 0 && (carried || paidID != t.Product || monthly && hasMonthlyGrants(t.product)) {
		months = first.NearestMonths(t.worthUntil())
	}
	if t.End == 0 && t.purchase.Kind == Gift && monthly { // a gift with no end goes on granting
		months = math.MaxInt
	}
	for month := range months {
		issue := Issue{Period: t.ID, Month: month, At: first.AddMonths(month), HasMonthlyGrants: monthly, End: t.End}
		if share, _ := t.takenBack(issue); share == Whole || month > 0 && !d.clock.Reached(issue.At) {
			break
		}
		if issued[month] || month == 0 && (carried || !listed) || carried && issue.At < t.Start {
			continue
		}
		slot := Slot{Purchase: t.purchase, Issue: issue}
		if !t.purchase.dueElsewhere(issue.At, d.policy) {
			if month == 0 {
				slot.Credits = t.credits(paid, issue, d.policy)
			} else if monthly || issue.At >= planSeenAt {
				slot.Credits = t.credits(t.product, issue, d.policy)
			}
		}
		if t.opensPart() {
			slot.Issue.Part = true
			t.cutToPart(slot.Credits, month)
		}
		slots = append(slots, slot)
	}
	return slots
}

func hasMonthlyGrants(product tiers.Product) bool {
	return slices.ContainsFunc(slices.Collect(product.Grants()), func(g tiers.Grant) bool { return g.Monthly })
}

// monthsFrom returns when the period's month 0 began. A replacement that starts with no payment carries on
// the months of the last period that was paid for, so that a change of plan neither loses nor gains one.
func (t term) monthsFrom() (first instant.Time, carried bool) {
	if t.Carried {
		return t.purchase.Continues.Start, true
	}
	return t.Start, false
}

// payment returns what the period was bought as, which a change of plan within it does not alter,
// and when such a change was last reported. No fact tells when it was made.
func (t term) payment() (product string, planSeenAt instant.Time) {
	product = t.Product
	for _, each := range t.purchase.Transactions {
		if t.purchase.Kind != Subscription || each.Period != t.ID || each.SeatAddition {
			continue
		}
		if each.Unpaid {
			planSeenAt = each.SignedAt
		} else {
			product = each.Product
		}
	}
	return product, planSeenAt
}

func (t term) credits(product tiers.Product, issue Issue, policy tiers.Policy) []Credit {
	if t.Family && !policy.FamilyCredits || t.Seat && policy.NoSeatCredits {
		return nil
	}
	var credits []Credit
	for grant := range product.Grants() {
		if issue.Month > 0 && !grant.Monthly {
			continue
		}
		credit := Credit{Grant: grant}
		if t.Trial {
			credit.Units = grant.TrialUnits
		}
		credit.Units = Times(credit.Units, t.grantQuantity(product, grant), math.MaxInt64)
		if grant.ExpiresAtPeriodEnd {
			credit.ExpiresAt = t.End
		} else if grant.ExpiresAfter > 0 {
			credit.ExpiresAt = issue.At.Add(grant.ExpiresAfter)
		}
		credits = append(credits, credit)
	}
	return credits
}

// takenBack returns the share of an issue that its holder may not keep, and whether it was refunded.
// A month that the period never reached was never due, however late that news came.
func (q Period) takenBack(issue Issue) (share int64, refunded bool) {
	q.widen(q.CarriedRefund)
	if q.neverReached(issue) {
		return Whole, q.Share == Whole && !q.Withdrawn
	}
	return q.Share, !q.Withdrawn
}

// neverReached reports whether the period ended before an issue's month began.
func (q Period) neverReached(issue Issue) bool {
	if q.Overtaken {
		return issue.At > q.KeptUntil
	}
	q.widen(q.CarriedRefund)
	return issue.Month > 0 && issue.At >= min(q.Cutoff, q.RevokedAt.OrNever())
}

// withdraws reports whether some of an issue is taken back with no money going back.
func (q Period) withdraws(issue Issue) bool {
	share, refunded := q.takenBack(issue)
	return share > 0 && !refunded
}

// adjustments covers every issue that the account holds, whoever owns the purchase by now.
func (d *derivation) adjustments(purchases []*Purchase) []Adjustment {
	owned := map[*Purchase][]*Period{}
	for i, t := range d.terms {
		owned[t.purchase] = append(owned[t.purchase], &d.terms[i].Period)
	}
	var adjustments []Adjustment
	for _, p := range purchases {
		all := p.Periods()
		periods := make(map[string]*Period, len(all))
		for i, period := range all {
			periods[period.ID] = &all[i]
		}
		for _, period := range owned[p] {
			periods[period.ID] = period
		}
		for i, issue := range p.Issues {
			period, known := periods[issue.Period]
			if !known || len(issue.Lots) == 0 || !d.account.Is(issue.Holder) {
				continue
			}
			a := Adjustment{Purchase: p, Index: i, End: cmp.Or(period.End, issue.End)}
			a.Share, a.Refunded = period.takenBack(issue)
			if issue.Worth != nil {
				a.Share = 0
			}
			if a.Share != issue.Share || a.End != issue.End || a.Share > 0 && a.Refunded == issue.Withdrawn {
				adjustments = append(adjustments, a)
			}
		}
	}
	return adjustments
}

// Tie says how closely a purchase is tied to an account.
type Tie int

// The ties.
const (
	Unrelated Tie = iota
	// Finished purchases can give the account nothing more, unless news comes or the catalog changes.
	Finished
	Holding
)

// TieTo returns the purchase's tie to an account whose due grants have been made.
func (p *Purchase) TieTo(account Account, catalog *tiers.Catalog) Tie {
	tie := Unrelated
	if slices.ContainsFunc(p.Issues, func(issue Issue) bool { return account.Is(issue.Holder) }) {
		tie = Finished
	}
	for _, period := range p.Periods() {
		if !account.Is(p.Owners[period.ID]) {
			continue
		}
		product, _ := catalog.Product(period.Product)
		issued := slices.ContainsFunc(p.Issues, func(issue Issue) bool { return issue.Period == period.ID })
		if p.Kind == Subscription || p.Kind == Gift || !product.IsPack() || !issued {
			return Holding
		}
		tie = Finished
	}
	return tie
}
