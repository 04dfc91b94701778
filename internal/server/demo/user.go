package demo

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/market"
)

var (
	platforms     = []string{"apple", "google", "stripe"}
	productPrefix = map[string]string{"apple": "com.example.", "google": "play_", "stripe": "price_"}
	// cents has the prices, which are the same number in every currency.
	cents = map[string]int64{"plus": 799, "pro": 1999, "translate": 299, "minutes300": 499, "minutes1000": 1499}
)

type user struct {
	*world
	id, platform, plan, currency string
	// keenness is the chance that they use the app on a day.
	keenness float64
	// appetite multiplies what they ask of the assistant.
	appetite int64
}

func (u *user) join(s story) error {
	accountType := entitlements.Registered
	if s.guest {
		accountType = entitlements.Guest
	}
	_, err := u.svc.Open(u.ctx, u.id, accountType)
	u.after(u.upTo(time.Hour), u.useDaily)
	if s.play != nil {
		u.after(u.upTo(day), func() error { return s.play(u) })
	}
	return err
}

func (u *user) useDaily() error {
	u.after(day-time.Hour+u.upTo(2*time.Hour), u.useDaily)
	if u.random.Float64() > u.keenness {
		return nil
	}
	meeting := entitlements.Duration(3*time.Minute + u.upTo(45*time.Minute))
	meeting.Reference = fmt.Sprintf("meeting-%04d", u.random.IntN(10_000))
	_, err := u.svc.Consume(u.ctx, u.id, "minutes", meeting)
	if err == nil || errors.Is(err, entitlements.ErrQuotaExceeded) {
		_, err = u.svc.Consume(u.ctx, u.id, "assistant", u.question())
	}
	if errors.Is(err, entitlements.ErrQuotaExceeded) {
		return nil
	}
	return err
}

func (u *user) question() entitlements.Quantity {
	model := []string{"swift", "thorough"}[u.random.IntN(2)]
	return entitlements.Priced(model, map[string]int64{"input": u.appetite * (4000 + u.random.Int64N(30_000)), "output": u.appetite * (300 + u.random.Int64N(2000))})
}

// order is for one of the products in cents. All but the packs of minutes are subscriptions.
func (u *user) order(product string, trial time.Duration) market.Order {
	return market.Order{
		AccountID: u.id, Platform: u.platform, ProductID: productPrefix[u.platform] + product,
		Once: strings.HasPrefix(product, "minutes"), Trial: trial, Cents: cents[product], Currency: u.currency,
	}
}

// turn is a step of a purchase, some time after it was made.
type turn struct {
	wait time.Duration
	step market.Step
	// unheard loses its notification.
	unheard bool
}

// buy makes a purchase now, and puts its turns on the agenda.
func (u *user) buy(order market.Order, turns ...turn) error {
	sale, err := u.market.Sell(u.ctx, order)
	if err != nil {
		return err
	}
	for _, t := range turns {
		play := sale.Play
		if t.unheard {
			play = sale.PlayUnheard
		}
		u.after(t.wait, func() error { return play(u.ctx, t.step) })
	}
	return nil
}

// thenMonthly adds renewals to some turns, from the first on.
func thenMonthly(first time.Duration, turns ...turn) []turn {
	for wait := first; wait < History; wait += month {
		turns = append(turns, turn{wait: wait, step: market.Renew})
	}
	return turns
}
