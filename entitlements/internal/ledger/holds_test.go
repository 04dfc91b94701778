package ledger_test

import (
	"fmt"
	"testing"

	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/tiers"
)

const (
	tomorrow  = "2026-03-11 09:00"
	nextWeek  = "2026-03-17"
	inAnHour  = "2026-03-10 13:00"
	atTwo     = "2026-03-10 14:00"
	afterThat = "2026-03-10 15:00"
)

func TestAHoldIsPaidByWhatItSetAside(t *testing.T) {
	run(t, []example{
		{name: "it keeps nothing from the next window", given: daily,
			when: func(a account) { a.reserve(9, nextWeek); a.waitUntil(tomorrow) },
			want: figures{remaining: 10}},
		{name: "and is settled against its own", given: daily,
			when: func(a account) { hold := a.reserve(9, nextWeek); a.waitUntil(tomorrow); a.settle(hold, 9) },
			want: figures{remaining: 10}, entries: "spend -9"},
		{name: "what exceeds it is charged at the present", given: daily,
			when: func(a account) { hold := a.reserve(9, nextWeek); a.waitUntil(tomorrow); a.settle(hold, 12) },
			want: figures{remaining: 7, used: 3}, entries: "spend -12"},
		{name: "a reversal returns only the present's part", given: daily,
			when: func(a account) { hold := a.reserve(9, nextWeek); a.waitUntil(tomorrow); a.reverse(a.settle(hold, 12)) },
			want: figures{remaining: 10}, entries: "spend -12, reversal +3"},
		{name: "a released hold is charged at the present", given: daily,
			when: func(a account) {
				hold := a.reserve(9, nextWeek)
				a.Release(minutes, hold)
				a.waitUntil(tomorrow)
				a.settle(hold, 9)
			},
			want: figures{remaining: 1, used: 9}},
		{name: "so is one of format 1", given: daily,
			when: func(a account) {
				a.Meters = []*ledger.Meter{{Name: minutes, Holds: []ledger.Hold{{ID: "old", Units: 9, Until: at(nextWeek)}}}}
				a.waitUntil(tomorrow)
				equal(a.t, "before", a.figures(), figures{remaining: 1, held: 9})
				a.settle("old", 8)
			},
			want: figures{remaining: 2, used: 8}},
		{name: "held credits pay, and not the next window", given: daily,
			when: func(a account) {
				a.grant("pack", 100, never)
				hold := a.reserve(25, nextWeek)
				a.waitUntil(tomorrow)
				a.settle(hold, 22)
			},
			want: figures{remaining: 98, credits: 88}},
		{name: "one that grew from credits into its window takes no more than the limit", given: daily,
			when: func(a account) {
				a.grant("pack", 100, never)
				earlier := a.spend(10)
				hold := a.reserve(4, nextWeek)
				a.reverse(earlier)
				a.Progress(minutes, hold, 14, at(nextWeek), "")
				a.settle(hold, 14)
			},
			want: figures{remaining: 96, used: 10, credits: 96}},
		{name: "held credits outlast their expiry, and can pay for nothing else",
			when: func(a account) {
				a.grant("march", 100, inAnHour)
				a.reserve(90, nextWeek)
				a.waitUntil(atTwo)
				a.grant("april", 100, never)
				a.reserve(1, nextWeek)
				a.spend(5)
			},
			want: figures{remaining: 94, credits: 185, held: 91}, lots: "march 90, april 95"},
		{name: "what the hold leaves of them expires then",
			when: func(a account) {
				a.grant("march", 100, inAnHour)
				hold := a.reserve(90, nextWeek)
				a.waitUntil(atTwo)
				a.grant("april", 100, never)
				a.settle(hold, 70)
			},
			want: figures{remaining: 100, credits: 100}, entries: "march +100, expiry -10, april +100, spend -70, expiry -20"},
		{name: "expired credits pay though the window has room again", given: daily,
			when: func(a account) {
				a.grant("promo", 5, inAnHour)
				spend := a.spend(10)
				hold := a.reserve(5, nextWeek)
				a.waitUntil(atTwo)
				a.reverse(spend)
				a.settle(hold, 5)
			},
			want: figures{remaining: 10}},
		{name: "a hold that runs out first keeps nothing from expiring",
			when:    func(a account) { a.grant("march", 100, atTwo); a.reserve(90, inAnHour); a.waitUntil(afterThat) },
			entries: "march +100, expiry -100"},
		{name: "holds run out in the order of their times",
			when: func(a account) {
				a.grant("march", 100, "2026-03-10 12:30")
				a.reserve(20, atTwo)
				a.reserve(30, inAnHour)
				a.reserve(40, inAnHour)
				a.waitUntil(afterThat)
			},
			entries: "march +100, expiry -10, expiry -30, expiry -40, expiry -20"},
		{name: "expired credits that are held leave a cap's room to the next grant",
			when: func(a account) {
				a.grant("plan", 100, inAnHour)
				a.reserve(90, nextWeek)
				a.waitUntil(inAnHour)
				capped := credit("plan", 100, never)
				capped.Cap = 100
				a.Grant(capped, a.At, "")
			},
			want: figures{remaining: 100, credits: 190, held: 90}},
		{name: "a lowered limit still pays what it set aside", given: daily,
			when: func(a account) {
				a.grant("pack", 100, never)
				hold := a.reserve(9, nextWeek)
				a.changePlan(setup{limit: "amount: 3, per: day"})
				equal(a.t, "before", a.figures(), figures{remaining: 100, credits: 100, held: 3})
				a.settle(hold, 9)
			},
			want: figures{remaining: 100, used: 9, credits: 100}},
		{name: "a refund takes held credits too",
			when: func(a account) {
				lot := a.grant("pack", 100, never)
				hold := a.reserve(90, nextWeek)
				a.refund(lot, whole)
				equal(a.t, "forgiven", a.settle(hold, 90).Forgiven, 90)
			},
			entries: "pack +100, refund -100, spend +0"},
		{name: "also after their expiry, and other credits then pay",
			when: func(a account) {
				lot := a.grant("pack", 100, inAnHour)
				a.grant("gift", 100, never)
				hold := a.reserve(90, nextWeek)
				a.waitUntil(atTwo)
				a.refund(lot, half)
				a.settle(hold, 90)
			},
			want: figures{remaining: 50, credits: 50}},
	})
}

func TestOtherUseLeavesAHoldCovered(t *testing.T) {
	run(t, []example{
		{name: "a spend beyond the balance takes nothing that is held", given: daily,
			when: func(a account) { a.reserve(7, nextWeek); equal(a.t, "forgiven", a.spend(5).Forgiven, 2) },
			want: figures{used: 3, held: 7}},
		{name: "nor does debt", given: dailyWithDebt,
			when: func(a account) { a.reserve(7, nextWeek); a.spend(5); a.SettleDebt() },
			want: figures{used: 3, held: 7, debt: 2}},
		{name: "which is paid once the hold has run out", given: dailyWithDebt,
			when: func(a account) { a.reserve(7, inAnHour); a.spend(5); a.waitUntil(tomorrow) },
			want: figures{remaining: 10}, entries: "spend -5, debt_paid +0"},
		{name: "credits that expire pay debt only with what is not held", given: overrunIsDebt,
			when: func(a account) {
				a.grant("promo", 10, inAnHour)
				hold := a.reserve(10, nextWeek)
				a.spend(4)
				a.waitUntil(atTwo)
				a.settle(hold, 10)
			},
			want: figures{debt: 4}, entries: "promo +10, spend -4, spend -10"},
		{name: "a spend still takes the window first, and the hold shifts to credits", given: daily,
			when: func(a account) {
				a.grant("pack", 100, never)
				hold := a.reserve(8, nextWeek)
				a.spend(5)
				equal(a.t, "before", a.figures(), figures{remaining: 97, used: 5, credits: 100, held: 8})
				a.waitUntil(tomorrow)
				a.settle(hold, 8)
			},
			want: figures{remaining: 107, credits: 97}},
		{name: "and the credits that expire soonest",
			when: func(a account) {
				a.grant("promo", 10, inAnHour)
				a.grant("pack", 100, never)
				hold := a.reserve(8, nextWeek)
				a.spend(5)
				a.waitUntil(atTwo)
				a.settle(hold, 8)
			},
			want: figures{remaining: 97, credits: 97}, entries: "promo +10, pack +100, spend -5, spend -8"},
		{name: "estimates never make credits pay while the window has room", given: daily,
			when: func(a account) {
				a.grant("pack", 100, never)
				first, second := a.reserve(10, nextWeek), a.reserve(10, nextWeek)
				a.settle(second, 2)
				a.settle(first, 3)
			},
			want: figures{remaining: 105, used: 5, credits: 100}},
	})
}

func (a account) progress(hold string, total int64, until string, covered bool) {
	a.t.Helper()
	equal(a.t, fmt.Sprint(total, " is covered"), a.Progress(minutes, hold, total, at(until), "call"), covered)
}

func TestOnlyAHoldFromAnotherWalletIsNamedByItsOneLine(t *testing.T) {
	guest, ana := daily.open(t, "guest"), daily.open(t, "ana")
	brought := guest.reserve(1, "2026-03-11")
	ana.Absorb(guest.Book)
	equal(t, "the guest's", ana.settle(brought, 1).Hold, brought)
	equal(t, "her own", ana.settle(ana.reserve(1, "2026-03-11"), 1).Hold, "")
}

func TestReleasingAllChargesEachHighestReportAtItsRate(t *testing.T) {
	a := daily.open(t, "ana")
	a.reserve(1, "2026-03-11")
	hold := a.reserve(1, "2026-03-11")
	for i, total := range []int64{2, 5, 3} {
		a.progress(hold, total, "2026-03-11", true)
		a.ItemizeReport(minutes, hold, total, ledger.Quantity{Work: tiers.Work{Rate: fmt.Sprint("rate ", i)}})
	}
	a.ItemizeReport(minutes, "unknown", 0, ledger.Quantity{})
	a.ReleaseAll()
	equal(t, "balance", a.figures(), figures{remaining: 5, used: 5})
	equal(t, "rate", a.Lines[0].Rate, "rate 1")
}

func TestProgress(t *testing.T) {
	run(t, []example{
		{name: "the hold grows to the highest total, and writes nothing", given: daily,
			when: func(a account) {
				hold := a.reserve(2, inAnHour)
				a.progress(hold, 1, inAnHour, true)
				a.progress(hold, 6, inAnHour, true)
				a.progress(hold, 4, inAnHour, true)
				equal(a.t, "entries", a.entries(), "")
			},
			want: figures{remaining: 4, held: 6}},
		{name: "as far as the balance goes", given: daily,
			when: func(a account) {
				hold := a.reserve(2, inAnHour)
				a.progress(hold, 10, inAnHour, true)
				a.progress(hold, 11, inAnHour, false)
				a.progress(hold, 3, inAnHour, false)
			},
			want: figures{held: 10}},
		{name: "and on, when more comes", given: daily,
			when: func(a account) {
				hold := a.reserve(2, nextWeek)
				a.progress(hold, 11, nextWeek, false)
				a.waitUntil(tomorrow)
				a.progress(hold, 14, nextWeek, true)
				a.settle(hold, 14)
			},
			want: figures{remaining: 6, used: 4}, entries: "spend -14"},
		{name: "an unlimited meter covers any total", given: unlimited,
			when: func(a account) { a.progress(a.reserve(2, inAnHour), 5000, inAnHour, true) },
			want: figures{held: 5000}},
		{name: "refunded credits cover nothing",
			when: func(a account) {
				lot := a.grant("pack", 100, never)
				hold := a.reserve(60, inAnHour)
				a.refund(lot, half)
				a.progress(hold, 50, inAnHour, true)
				a.progress(hold, 51, inAnHour, false)
				a.grant("gift", 1, never)
				a.progress(hold, 51, inAnHour, true)
			},
			want: figures{credits: 51, held: 60}},
		{name: "its time starts again, and is never cut", given: daily,
			when: func(a account) {
				hold := a.reserve(2, inAnHour)
				a.progress(hold, 1, afterThat, true)
				a.progress(hold, 1, inAnHour, true)
				a.waitUntil(atTwo)
			},
			want: figures{remaining: 8, held: 2}},
		{name: "a release charges the total, and the hold then covers nothing", given: daily,
			when: func(a account) {
				hold := a.reserve(8, inAnHour)
				a.progress(hold, 3, inAnHour, true)
				a.Release(minutes, hold)
				a.progress(hold, 0, inAnHour, false)
				equal(a.t, "charges", fmt.Sprint(a.ChargedHolds[0].Charges), "[{1 3}]")
			},
			want: figures{remaining: 7, used: 3}, entries: "spend -3"},
		{name: "a hold that runs out is charged when it does", given: daily,
			when: func(a account) {
				a.progress(a.reserve(2, inAnHour), 13, inAnHour, false)
				a.waitUntil(tomorrow)
				line := a.Lines[0]
				equal(a.t, "line", fmt.Sprint(line.At, line.Reference, line.Hold, line.Forgiven), fmt.Sprint(at(inAnHour), "call", "ana-1", 3))
			},
			want: figures{remaining: 10}, entries: "spend -10"},
		{name: "a hold that is held again needs only what has not been charged", given: daily,
			when: func(a account) {
				must(a.t, a.ReserveAgain(minutes, ledger.Hold{ID: "again", Units: 2, Until: at(inAnHour), Charges: ledger.Charges{{Seq: 1, Units: 30}}}))
				a.progress("again", 35, inAnHour, true)
				a.Release(minutes, "again")
			},
			want: figures{remaining: 5, used: 5}},
	})
}

func TestALateSettleMakesUpTheDifference(t *testing.T) {
	earlier := ledger.Charges{{Seq: 7, Units: 3}, {Seq: 8, Units: 2}}
	for units, want := range map[int64]string{
		2: "[{7 2} {8 0}] ", 4: "[{7 3} {8 1}] ", 5: "[{7 3} {8 2}] ", 6: "[{7 3} {8 2} {1 1}] spend -1",
	} {
		a := daily.open(t, "ana")
		charges, err := a.Settle(minutes, "ended", units, earlier, "")
		must(t, err)
		equal(t, fmt.Sprint("settling ", units), fmt.Sprint(charges, " ", a.entries()), want)
	}
}

func TestASpendSplitsInTheOrderInWhichItWasPaid(t *testing.T) {
	spend := ledger.Detail{
		Used: 5, Window: "a", OtherWindows: []ledger.Part{{Source: ledger.Source{Window: "b"}, Units: 3}},
		Credits: -7, Draws: []ledger.Draw{{Lot: "x", Units: 3}, {Lot: "y", Units: 4}}, Debt: 2, Forgiven: 1,
	}
	show := func(d ledger.Detail) string { return fmt.Sprint(d.Used, d.Draws, d.Debt, d.Forgiven) }
	for units, want := range map[int64]string{
		0:  "0 [] 0 0, 5 [{x 3} {y 4}] 2 1",
		3:  "3 [] 0 0, 2 [{x 3} {y 4}] 2 1",
		9:  "5 [{x 3} {y 1}] 0 0, 0 [{y 3}] 2 1",
		13: "5 [{x 3} {y 4}] 1 0, 0 [] 1 1",
		15: "5 [{x 3} {y 4}] 2 1, 0 [] 0 0",
	} {
		first, rest := spend.Split(units)
		equal(t, fmt.Sprint("at ", units), show(first)+", "+show(rest), want)
		equal(t, "asked", [2]int64{first.Asked(), rest.Asked()}, [2]int64{units, 15 - units})
	}
}
