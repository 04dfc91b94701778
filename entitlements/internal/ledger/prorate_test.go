package ledger_test

import (
	"testing"

	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/tiers"
)

// prorated is a purchase with one prorated issue, which has given nothing yet.
func (a account) prorated() *lifecycle.Purchase {
	p := &lifecycle.Purchase{}
	a.Issue(lifecycle.Slot{Purchase: p, Issue: lifecycle.Issue{Worth: &lifecycle.Worth{}}}, "ana")
	equal(a.t, "holder", p.Issues[0].Holder, "ana")
	return p
}

// revalue makes the issue worth keep, or beforeRefunds but for a refund, and grants it these credits.
func (a account) revalue(p *lifecycle.Purchase, keep, beforeRefunds int64, credits ...lifecycle.Credit) {
	a.Revalue(lifecycle.Revaluation{
		Purchase: p, Credits: credits, Refunded: true, Charges: []lifecycle.Charge{{Refunded: beforeRefunds - keep}},
		Keeps: map[string]lifecycle.Value{minutes: {Units: keep, BeforeRefunds: beforeRefunds}},
	})
}

// upgraded has 100 of a small plan, of which some is spent, and 400 more of a big one.
func (a account) upgraded(spent int64) *lifecycle.Purchase {
	p := a.prorated()
	a.revalue(p, 100, 100, credit("small", 100, never))
	a.revalue(p, 500, 500, credit("big", 400, never))
	equal(a.t, "granted", p.Issues[0].Worth.Granted[minutes], 500)
	a.spend(spent)
	return p
}

// cutWhileHeld lowers the worth of 500 credits to 30 while some are held, and returns the hold.
func (a account) cutWhileHeld(held, beforeRefunds int64) string {
	p := a.upgraded(0)
	hold := a.reserve(held, "2026-03-11")
	a.revalue(p, 30, beforeRefunds)
	a.SettleDebt()
	return hold
}

func TestProratedCreditsFollowTheirWorth(t *testing.T) {
	run(t, []example{
		{name: "the latest credits go first", when: func(a account) { a.revalue(a.upgraded(10), 150, 150) },
			want: figures{remaining: 140, credits: 140}, lots: "small 90, big 50", entries: "small +100, big +400, spend -10, plan_change -350"},
		{name: "then what is left of earlier ones", when: func(a account) { a.revalue(a.upgraded(10), 30, 30) },
			want: figures{remaining: 20, credits: 20}},
		{name: "what was spent beyond the worth is owed", when: func(a account) { a.revalue(a.upgraded(450), 30, 30) }, want: figures{debt: 420}},
		{name: "and is not once the worth is back", when: func(a account) {
			p := a.upgraded(450)
			a.revalue(p, 30, 30)
			a.revalue(p, 460, 460)
		}, want: figures{remaining: 10, credits: 10}},
		{name: "held credits stay for their hold", when: func(a account) { a.cutWhileHeld(450, 30) },
			want: figures{credits: 450, held: 450}},
		{name: "unless they are within the worth", when: func(a account) { a.cutWhileHeld(20, 30) },
			want: figures{remaining: 10, credits: 30, held: 20}},
		{name: "what it uses of them is owed", when: func(a account) { a.settle(a.cutWhileHeld(450, 30), 400); a.SettleDebt() },
			want: figures{debt: 370}},
		{name: "and what it leaves goes", when: func(a account) { a.Release(minutes, a.cutWhileHeld(450, 30)); a.SettleDebt() },
			want: figures{remaining: 30, credits: 30}},
		{name: "a refund takes held credits", given: refundIsDebt, when: func(a account) { a.cutWhileHeld(450, 500) },
			want: figures{credits: 30, held: 450}},
		{name: "a refund makes no debt", when: func(a account) { a.revalue(a.upgraded(450), 100, 500) },
			entries: "small +100, big +400, spend -450, refund -50"},
		{name: "unless the meter says so", given: refundIsDebt, when: func(a account) { a.revalue(a.upgraded(450), 100, 500) }, want: figures{debt: 350}},
		{name: "nor does it forgive a change of plan", when: func(a account) { a.revalue(a.upgraded(450), 0, 200) }, want: figures{debt: 250}},
		{name: "a reversed refund gives back", when: func(a account) {
			p := a.upgraded(1)
			a.revalue(p, 100, 500)
			a.revalue(p, 500, 500)
		}, want: figures{remaining: 499, credits: 499}, entries: "small +100, big +400, spend -1, refund -400, refund_reversed +400"},
	})
}

var (
	march        = period("2026-03-01", "2026-04-01")
	marchWindow  = lifecycle.Window{Meter: minutes, Per: tiers.BillingPeriod, Source: "sub", Period: "2026-03-01"}
	hundredMarch = setup{limit: "amount: 100, per: billing_period, trial: 5", billing: march}
)

// resize changes what March's window is worth, and puts the account under that limit.
func (a account) resize(p *lifecycle.Purchase, was, is int64) {
	_, plan := hundredMarch.build(a.t)
	plan.Allowances = []lifecycle.Allowance{{Window: marchWindow, Units: is}}
	a.Follow(plan)
	value := func(units int64) lifecycle.Value { return lifecycle.Value{Units: units, BeforeRefunds: units} }
	a.Resize(lifecycle.Resizing{Purchase: p, Windows: []lifecycle.Resized{{Window: marchWindow, Was: value(was), Is: value(is)}}})
	a.SettleDebt()
}

func TestUseBeyondAWindowsWorthIsOwed(t *testing.T) {
	run(t, []example{
		{name: "an unused window only shrinks", given: hundredMarch, when: func(a account) { a.resize(a.prorated(), 100, 30) }, want: figures{remaining: 30}},
		{name: "use up to the worth is free", given: hundredMarch, when: func(a account) { a.spend(30); a.resize(a.prorated(), 100, 30) }, want: figures{used: 30}},
		{name: "the rest is debt", given: hundredMarch, when: func(a account) { a.spend(80); a.resize(a.prorated(), 100, 30) },
			want: figures{used: 80, debt: 50}, entries: "spend -80, plan_change -50"},
		{name: "but not what a higher limit allowed", given: hundredMarch, when: func(a account) { a.spend(80); a.resize(a.prorated(), 40, 30) },
			want: figures{used: 80, debt: 10}},
		{name: "two cuts add up", given: hundredMarch, when: func(a account) {
			p := a.prorated()
			a.spend(80)
			a.resize(p, 100, 30)
			a.resize(p, 30, 20)
			a.resize(p, 20, 70)
		}, want: figures{used: 80, debt: 10}},
		{name: "a higher worth undoes it", given: hundredMarch, when: func(a account) {
			p := a.prorated()
			a.spend(80)
			a.resize(p, 100, 30)
			a.resize(p, 30, 200)
		}, want: figures{remaining: 120, used: 80}},
		{name: "a hold counts once it is settled", given: hundredMarch, when: func(a account) {
			a.reserve(80, "2026-03-11")
			a.resize(a.prorated(), 100, 30)
			a.state().Holds, a.state().Counts[0].Used = nil, 80
			a.SettleDebt()
		}, want: figures{used: 80, debt: 50}},
		{name: "a reversal undoes it", given: hundredMarch, when: func(a account) {
			spent := a.spend(80)
			a.resize(a.prorated(), 100, 30)
			a.reverse(spent)
			a.SettleDebt()
		}, want: figures{remaining: 30}},
	})
}

func TestAProratedWindowsCountWaitsForLateNews(t *testing.T) {
	for policy, want := range map[string]int{"keep": 2, "prorate": 3} {
		given := hundredMarch
		given.catalog = "policy: {plan_change: " + policy + "}"
		a := given.open(t, "ana")
		for _, months := range [][2]string{{"2026-03-10 12:00", "2026-04-01"}, {"2026-04-01", "2026-05-01"}, {"2026-05-01", "2026-06-01"}} {
			given.billing = period(months[0], months[1])
			a.waitUntil(months[0])
			a.changePlan(given)
			a.spend(1)
			a.SettleDebt()
		}
		equal(t, policy, len(a.state().Counts), want)
	}
}

func TestAWindowGetsWhatTheOneBeforeItLeft(t *testing.T) {
	a := hundredMarch.open(t, "ana")
	a.spend(60)
	_, plan := setup{limit: hundredMarch.limit, billing: period("2026-03-10", "2026-04-01")}.build(t)
	part := marchWindow
	part.Period = "2026-03-10"
	plan.Allowances = []lifecycle.Allowance{{Window: marchWindow, Units: 100}, {Window: part, Units: 7}, {Window: lifecycle.Window{Meter: "images"}, Units: 9}}
	a.Follow(plan)
	equal(t, "balance", a.figures(), figures{remaining: 47})
}

func TestATrialNeverLowersWhatIsPaidFor(t *testing.T) {
	for _, row := range []struct {
		trial, paid string
		want        int64
	}{
		{"amount: 500, trial: 50, per: billing_period", "amount: 100, per: billing_period", 100},
		{"amount: 500, trial: 101, per: billing_period", "amount: 100, per: billing_period", 101},
		{"amount: 7, per: day", "amount: 50, per: week", 50},
		{"amount: 7, per: day", "amount: 49, per: week", 7},
		{"amount: 1, per: day", "amount: 31, per: month", 31},
		{"amount: 1, per: day", "amount: 32, per: billing_period", 32},
		{"amount: 1, per: day", "amount: 31, per: billing_period", 1},
		{"amount: 500, per: lifetime", "amount: 1, per: day", 1},
		{"", "amount: 1, per: day", 1},
		{"amount: 5, per: day", "amount: unlimited, per: day", 0},
		{"amount: unlimited, per: day", "amount: 5, per: day", 0},
	} {
		given := setup{limit: row.trial, trial: true, billing: period("2026-03-09", "2026-03-16")}
		a := given.open(t, "ana")
		_, plan := given.build(t)
		_, paid := setup{limit: row.paid, billing: march}.build(t)
		plan.Paid = &paid
		a.Follow(plan)
		equal(t, row.trial+" beside "+row.paid, a.Balance(minutes).Limit, row.want)
		equal(t, "unlimited", a.Balance(minutes).Unlimited, row.want == 0)
	}
}

func TestAStandingGivesItsPlan(t *testing.T) {
	catalog, _ := hundredMarch.build(t)
	plan := ledger.PlanOf(lifecycle.Standing{Tier: "basic", Trial: true, Paid: &lifecycle.Paid{Tier: "basic", Billing: march}}, catalog, 1)
	equal(t, "the paid plan's billing", plan.Paid.Billing, march)
	equal(t, "the paid plan is a trial", plan.Paid.Trial, false)
}

func TestAWindowOfFormatOneRunsToItsEnd(t *testing.T) {
	before := setup{limit: hundredMarch.limit}
	pass := before
	pass.billing = period("2026-03-08", "2026-06-08")
	pass.billing.Pass = true
	keeping := func(next setup) account {
		a := before.open(t, "ana")
		equal(t, "has a billing limit", a.HasBillingLimit(), true)
		a.spend(60)
		_, plan := next.build(t)
		a.KeepWindows(plan)
		a.Follow(plan)
		return a
	}
	a := keeping(pass)
	equal(t, "resets", a.Balance(minutes).ResetsAt, at("2026-04-05"))
	equal(t, "balance", a.figures(), figures{remaining: 40, used: 60})
	a.waitUntil("2026-04-05")
	equal(t, "then the pass's month ends", a.Balance(minutes).ResetsAt, at("2026-04-08"))

	a = keeping(pass)
	a.changePlan(hundredMarch)
	equal(t, "another purchase has its own", a.figures(), figures{remaining: 100})
	equal(t, "and nothing is kept", a.Kept, nil)
	equal(t, "a subscription's windows have not moved", keeping(hundredMarch).Kept, nil)
	equal(t, "nor have an unlock's", keeping(before).Kept, nil)
	equal(t, "a daily limit", daily.open(t, "ana").HasBillingLimit(), false)
}

func TestDebtForALotIsOwedOnce(t *testing.T) {
	guest, ana := refundIsDebt.open(t, "guest"), refundIsDebt.open(t, "ana")
	lot := guest.grant("pack", 100, never)
	guest.spend(80)
	guest.refund(lot, half)
	guest.MoveLot(ana.Book, minutes, lot, "")
	ana.refund(lot, whole)
	equal(t, "the guest", guest.figures(), figures{debt: 30})
	equal(t, "the next holder", ana.figures(), figures{debt: 50})
}

func TestAnEarlierPeriodsRefundIsNamedARefund(t *testing.T) {
	own, loss := lifecycle.Charge{Product: "big", From: 1}, lifecycle.Charge{Product: "small", Refunded: whole}
	worth := func(a account, p *lifecycle.Purchase, keep int64, credits []lifecycle.Credit, charges ...lifecycle.Charge) {
		a.Revalue(lifecycle.Revaluation{Purchase: p, Credits: credits, Refunded: true, Charges: charges,
			Keeps: map[string]lifecycle.Value{minutes: {Units: keep, BeforeRefunds: 500}}})
	}
	run(t, []example{{name: "and so is its reversal", when: func(a account) {
		p := a.prorated()
		worth(a, p, 500, []lifecycle.Credit{credit("big", 500, never)}, own)
		worth(a, p, 400, nil, own, loss)
		worth(a, p, 500, nil, own)
	}, want: figures{remaining: 500, credits: 500}, entries: "big +500, refund -100, " + ledger.ReasonReinstated + " +100"}})
}

func TestARefundAfterAWithdrawalIsOwed(t *testing.T) {
	a, p := refundIsDebt.open(t, "ana"), &lifecycle.Purchase{}
	a.Issue(lifecycle.Slot{Purchase: p, Credits: []lifecycle.Credit{credit("pack", 100, never)}}, "ana")
	a.spend(80)
	for _, refunded := range []bool{false, true, false} {
		a.Adjust(lifecycle.Adjustment{Purchase: p, Share: whole, Refunded: refunded})
		equal(t, "debt", a.figures().debt, map[bool]int64{true: 80}[refunded])
		equal(t, "withdrawn", p.Issues[0].Withdrawn, !refunded)
	}
}
