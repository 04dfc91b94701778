package entitlements_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
)

// returning is a payment, or a swap, of which a share has been refunded. A share of 0 reverses the refund.
func (w *world) returning(paid txn, share int64) txn {
	paid = w.reinvoiced(paid, false, share)
	if paid.PeriodID != "" {
		return paid
	}
	paid.RefundedShare = share
	if share == ent.WholeShare {
		return paid.refunded(w.now())
	}
	return paid
}

// restart opens a whole period in sub's purchase, whose invoice credits the rest of sub on a plan.
func (w *world) restart(sub txn, from, to string) txn {
	return w.settling(sub.then(to, w.now(), month), w.swap(sub, from, to).facts.Prorations[0])
}

// A planChange comes some days after the last. It is given the running period, and the plan that is being charged.
type planChange struct {
	days time.Duration
	make func(u user, sub txn, charged string) txn
}

// buying is a new purchase of so many days, towards which the old one's rest goes.
func buying(plan string, days time.Duration, details ...func(*txn)) func(user, txn, string) txn {
	return func(u user, sub txn, _ string) txn {
		next := u.credited(u.successor(sub, plan, u.now().Add(days*day)), month)
		for _, detail := range details {
			next = next.with(detail)
		}
		return next
	}
}

func keepingTime(u user, sub txn, _ string) txn {
	return u.successor(sub, "big", sub.ExpiresAt).with(unpaid)
}

func swapping(plan string) func(user, txn, string) txn {
	return func(u user, sub txn, charged string) txn { return u.swap(sub, charged, plan) }
}

func restartingAsBig(u user, sub txn, charged string) txn { return u.restart(sub, charged, "big") }

// playChanges returns a first payment for small, and the news of each change.
func playChanges(u user, changes []planChange) []txn {
	sub := u.subscribe("small", month)
	story := []txn{sub}
	for _, change := range changes {
		u.after(change.days * day)
		next := change.make(u, sub, story[len(story)-1].ProductID)
		if story = append(story, next); next.PeriodID == "" {
			sub = next
		}
	}
	return story
}

// A credit costs a cent, so each row wants the money that was kept.
func TestARefundOfAnyPaymentInAChainLeavesWhatWasKept(t *testing.T) {
	const whole, half = ent.WholeShare, ent.WholeShare / 2
	var (
		paidTwice   = []planChange{{6, buying("big", 24)}, {3, buying("small", 135)}}         // 1,000 + 3,200 + 1,000
		paidThrice  = []planChange{paidTwice[0], paidTwice[1], {3, buying("big", 27)}}        // and 100
		creditLast  = []planChange{paidTwice[0], {3, buying("small", 105, unpaid)}}           // 1,000 + 3,200
		creditFirst = []planChange{{15, buying("big", 3, unpaid)}, {0, buying("small", 45)}}  // 1,000 + 1,000
		creditOnly  = []planChange{creditFirst[0], {0, buying("small", 15, unpaid)}}          // 1,000
		keptBetween = []planChange{paidTwice[0], {1, keepingTime}, {2, buying("small", 135)}} // 1,000 + 3,200 + 1,000
		restarted   = []planChange{{3, restartingAsBig}, {3, restartingAsBig}}                // 1,000 + 4,100 + 500
		swapped     = []planChange{{3, swapping("big")}, {3, restartingAsBig}}                // 1,000 + 3,600 + 1,000
	)
	for _, row := range []struct {
		name       string
		changes    []planChange
		refunds    map[int]int64
		paid, kept int64
	}{
		{"the first of three", paidTwice, map[int]int64{0: whole}, 5200, 4200},
		{"half of the first", paidTwice, map[int]int64{0: half}, 5200, 4700},
		{"the second", paidTwice, map[int]int64{1: whole}, 5200, 2000},
		{"the first and the second", paidTwice, map[int]int64{0: whole, 1: whole}, 5200, 1000},
		{"the first and the third", paidTwice, map[int]int64{0: whole, 2: whole}, 5200, 3200},
		{"half of each", paidTwice, map[int]int64{0: half, 1: half, 2: half}, 5200, 2600},
		{"all three", paidTwice, map[int]int64{0: whole, 1: whole, 2: whole}, 5200, 0},
		{"the first of four", paidThrice, map[int]int64{0: whole}, 5300, 4300},
		{"the second of four", paidThrice, map[int]int64{1: whole}, 5300, 2100},
		{"two before time bought with credit", creditLast, map[int]int64{0: whole}, 4200, 3200},
		{"half of the one before it", creditLast, map[int]int64{1: half}, 4200, 2600},
		{"through time bought with credit", creditFirst, map[int]int64{0: whole}, 2000, 1000},
		{"half of the only payment", creditOnly, map[int]int64{0: half}, 1000, 500},
		{"through a change with no charge", keptBetween, map[int]int64{0: whole}, 5200, 4200},
		{"the first of three in one purchase", restarted, map[int]int64{0: whole}, 5600, 4600},
		{"the second of them", restarted, map[int]int64{1: whole}, 5600, 1500},
		{"before a swap", swapped, map[int]int64{0: whole}, 5600, 4600},
		{"a swap", swapped, map[int]int64{1: whole}, 5600, 2000},
	} {
		t.Run(row.name, func(t *testing.T) {
			for seed := range uint64(6) { // the first is in order
				u := newWorld(t, proratedPlans).user("ann")
				story := playChanges(u, row.changes)
				var news []ent.News
				for _, each := range story {
					news = append(news, u.sign(each))
				}
				u.after(time.Hour)
				for i := range story {
					if share := row.refunds[i]; share > 0 {
						news = append(news, u.sign(u.returning(story[i], share)))
					}
				}
				if seed > 0 {
					rand.New(rand.NewPCG(seed, 0)).Shuffle(len(news), func(i, j int) { news[i], news[j] = news[j], news[i] })
				}
				for _, each := range slices.Concat(news, news) {
					require.NoError(t, u.Apply(u.ctx, shop, each))
				}
				assert.InDelta(t, row.kept, u.net("credits"), 2, "seed %d", seed) // each period is rounded down

				for _, each := range story {
					u.notify(u.returning(each, 0))
				}
				assert.Equal(t, row.paid, u.net("credits"), "reversed, seed %d", seed)
				u.audit()
			}
		})
	}
}

func TestALossIsARefundInTheLedgerAndDebtOnlyWhereARefundIs(t *testing.T) {
	owing := strings.Replace(proratedPlans, "{credits: {}, calls: {}}", "{credits: {refund: debt}, calls: {refund: debt}}", 1)
	for catalog, want := range map[string]int64{proratedPlans: 0, owing: -1000} {
		u := newWorld(t, catalog).user("ann")
		story := playChanges(u, []planChange{{0, buying("big", 30)}, {0, buying("small", 180)}})
		u.notify(story...)
		u.drainBoth()
		u.notify(u.returning(story[0], ent.WholeShare))
		u.hasOfBoth(want)
		u.notify(u.returning(story[0], 0))
		u.hasOfBoth(0)
	}

	u := newWorld(t, proratedPlans).user("ann")
	story := playChanges(u, []planChange{{0, restartingAsBig}})
	u.notify(story...)
	before := len(u.ledger("credits"))
	u.notify(u.returning(story[0], ent.WholeShare))
	u.notify(u.returning(story[0], 0))
	assert.Equal(t, []string{"refund -1000", ledger.ReasonReinstated + " 1000"}, u.ledger("credits")[before:])
}

func TestALossReachesAnotherAccountsPeriod(t *testing.T) {
	ann := newWorld(t, proratedPlans).user("ann")
	bob := ann.user("bob")
	story := playChanges(ann, []planChange{{6, buying("big", 24)}})
	ann.after(3 * day)
	ann.notify(append(story, buying("small", 135)(bob, story[1], "big"))...)
	ann.notify(ann.returning(story[0], ent.WholeShare))
	assert.Equal(t, []int64{400, 3800}, []int64{ann.net("credits"), bob.net("credits")})
}

// No fact says whether a renewal was paid from the balance or with new money.
func TestARefundLeavesTheRenewalAfterADowngradeWhole(t *testing.T) {
	u, sub := subscriber(t, proratedPlans, "big", month)
	u.after(15 * day)
	u.notify(u.swap(sub, "big", "small"))
	u.notify(u.returning(sub, ent.WholeShare))
	assert.Zero(t, u.net("credits"))
	u.at(sub.ExpiresAt)
	u.notify(sub.then("small", u.now(), month))
	u.hasOfBoth(1000)
}
