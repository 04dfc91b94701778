package entitlements_test

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
)

// till plays a platform, and counts the money that it keeps. Every plan costs one cent for each
// credit and call that it gives, so the money is the oracle, and none of the rules is repeated here.
type till struct {
	user
	random *rand.Rand
	// sub is the running period. Its user has the plan called plan, and is being charged for the one called charged.
	sub           txn
	plan, charged string
	kept          float64
	// payments are all that money was paid for. chain is when the last period began that no change opened.
	payments []payment
	chain    time.Time
	// send takes each piece of news. Its count bounds what rounding can lose.
	send func(txn)
}

// payment is news that can be refunded. balance is what downgrades later in its chain put on the customer's balance.
type payment struct {
	news           txn
	chain          time.Time
	money, balance float64
}

func price(plan string) float64 { return map[string]float64{"small": 1000, "big": 5000}[plan] }

func otherPlan(plan string) string { return map[string]string{"small": "big", "big": "small"}[plan] }

// unused is the price of a plan for the rest of the period.
func (s *till) unused(plan string) float64 {
	return price(plan) * float64(s.sub.ExpiresAt.Sub(s.now())) / float64(month)
}

// open starts a period for which money is paid.
func (s *till) open(sub txn, money float64) {
	s.sub, s.plan, s.charged, s.kept = sub, sub.ProductID, sub.ProductID, s.kept+money
	if money > 0 {
		s.payments = append(s.payments, payment{news: sub, chain: s.chain, money: money})
	}
	s.send(sub)
}

func (s *till) renew() {
	s.at(s.sub.ExpiresAt)
	s.chain = s.now()
	s.open(s.settling(s.sub.then(s.plan, s.now(), month)), price(s.plan))
}

func (s *till) changeAsApple(to string) {
	s.kept -= s.unused(s.charged)
	s.payments[len(s.payments)-1].money -= s.unused(s.charged)
	s.open(s.upgrade(s.sub, to, month), price(to))
}

func (s *till) changeAsStripe(to string) {
	if money := price(to) - s.unused(s.charged); money > 0 && s.random.IntN(2) == 0 { // the cycle restarts
		s.open(s.restart(s.sub, s.charged, to), money)
		return
	}
	swap, money := s.swap(s.sub, s.charged, to), s.unused(to)-s.unused(s.charged)
	s.plan = to
	if s.random.IntN(4) == 0 { // with no proration
		s.send(s.settling(swap))
		return
	}
	s.charged, s.kept = to, s.kept+money
	if money > 0 {
		s.payments = append(s.payments, payment{news: swap, chain: s.chain, money: money})
	}
	for i, paid := range s.payments {
		if paid.chain.Equal(s.chain) {
			s.payments[i].balance += max(-money, 0)
		}
	}
	s.send(swap)
}

func (s *till) changeAsGoogle(to string) {
	credit := s.unused(s.charged)
	bought := time.Duration(credit / price(to) * float64(month)).Truncate(time.Millisecond)
	switch mode := s.random.IntN(4); {
	case mode == 0 && price(to) > price(s.charged):
		s.open(s.credited(s.successor(s.sub, to, s.sub.ExpiresAt), month), s.unused(to)-credit)
	case mode <= 1:
		s.open(s.credited(s.successor(s.sub, to, s.now().Add(month+bought)), month), price(to))
	case mode == 2:
		s.open(s.credited(s.successor(s.sub, to, s.now().Add(bought)).with(unpaid), month), 0)
	default: // the old plan's price runs on
		s.sub, s.plan = s.successor(s.sub, to, s.sub.ExpiresAt).with(unpaid), to
		s.send(s.sub)
	}
}

// play makes a story. It calls look whenever the subscription is paid up.
func (s *till) play(change func(*till, string), look func()) {
	s.chain = s.now()
	s.open(s.subscribe("small", month), price("small"))
	for range 7 {
		look()
		left := s.sub.ExpiresAt.Sub(s.now())
		switch step := s.random.IntN(8); {
		case step == 0 && left > 8*day:
			s.kept += 700
			s.send(s.buy("week"))
			look()
			s.after(7 * day)
		case step == 1 && left > 3*day:
			s.send(s.subscribe("top", day).with(func(t *txn) { t.Trial = true }).saying(ent.Renewal{}))
			look()
			s.after(day)
		case step == 2 || left < day:
			s.renew()
		default:
			s.after(time.Duration(1+s.random.Int64N(int64(left/time.Hour)-1)) * time.Hour)
			change(s, otherPlan(s.plan))
		}
	}
	look()
}

// refundSome refunds each payment or not, and returns those that it did. unseen is the most that may be left
// beyond the money kept: a refund does not reach credit on a customer's balance.
func (s *till) refundSome(inPart bool) (refunded []payment, unseen float64) {
	s.after(time.Minute)
	for _, paid := range s.payments {
		if s.random.IntN(3) != 0 {
			continue
		}
		share := int64(ent.WholeShare)
		if inPart && s.random.IntN(2) == 0 {
			share = 1 + s.random.Int64N(ent.WholeShare)
		}
		paid.money *= float64(share) / ent.WholeShare
		s.kept, unseen = s.kept-paid.money, unseen+min(paid.money, paid.balance)
		refunded = append(refunded, paid)
		s.send(s.returning(paid.news, share))
	}
	return refunded, unseen
}

func TestWhatIsReceivedIsWhatWasPaidFor(t *testing.T) {
	catalog := strings.Replace(proratedPlans, "{credits: {}, calls: {}}", "{credits: {refund: debt}, calls: {refund: debt}}", 1)
	platforms := map[string]func(*till, string){"apple": (*till).changeAsApple, "stripe": (*till).changeAsStripe, "google": (*till).changeAsGoogle}
	// Apple's payments are refunded only in full: of one whose rest was paid back, a share could be of either sum.
	for name, change := range platforms {
		for seed := range uint64(30) {
			t.Run(name+"/"+strconv.FormatUint(seed, 10), func(t *testing.T) { tryStory(t, catalog, change, name != "apple", seed) })
		}
	}
}

// tryStory has a user spend all that they can, through changes, refunds and their reversal.
// With an odd seed, news is held back, shuffled and repeated.
func tryStory(t *testing.T, catalog string, change func(*till, string), refundsInPart bool, seed uint64) {
	s := &till{user: newWorld(t, catalog).user("ann"), random: rand.New(rand.NewPCG(seed, 0))}
	late, spent, rounding := seed%2 == 1, map[string]int64{}, 1.0
	drain := func() {
		spent["credits"] += s.drain("credits")
		spent["calls"] += s.drain("calls")
	}
	var waiting []ent.News
	var paid ent.News
	s.send = func(news txn) {
		rounding++
		signed := s.sign(news)
		// Providers fetch the payment that a change with none lives on.
		if news.Unpaid {
			signed.Purchases = append(signed.Purchases, paid.Purchases...)
		}
		if news.facts.Kind == ent.KindSubscription && !news.Trial {
			paid = signed
		}
		if late {
			waiting = append(waiting, signed)
		}
		if !late || s.random.IntN(3) == 0 {
			require.NoError(t, s.Apply(s.ctx, shop, signed))
		}
	}
	s.play(change, func() {
		if !late {
			require.Contains(t, []string{s.plan, "top"}, s.tier())
		}
		drain()
	})
	meters := []string{"credits", "calls"}
	check := func(when string, unseen float64) {
		s.random.Shuffle(len(waiting), func(i, j int) { waiting[i], waiting[j] = waiting[j], waiting[i] })
		for _, news := range waiting {
			require.NoError(t, s.Apply(s.ctx, shop, news))
			drain()
		}
		drain()
		for _, meter := range meters {
			received := float64(spent[meter] + s.net(meter))
			require.LessOrEqual(t, received, s.kept+unseen+rounding, "%s, %s", meter, when)
			if meter == "credits" || !late { // a window that had ended before it was heard of cannot be used
				require.GreaterOrEqual(t, received, s.kept-rounding, "%s, %s", meter, when)
			}
		}
		s.audit()
	}
	check("paid", 0)
	refunded, unseen := s.refundSome(refundsInPart)
	if len(refunded) > 0 && s.now().Sub(refunded[0].chain) > 100*day { // a window's count is kept no longer
		meters = meters[:1]
	}
	check("refunded", unseen)
	for _, paid := range refunded {
		s.kept += paid.money
		s.send(s.returning(paid.news, 0))
	}
	check("reversed", 0)
}
