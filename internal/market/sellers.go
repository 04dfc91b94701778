package market

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/apple"
	"github.com/tollgate/tollgate/entitlements/googleplay"
	"github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/entitlements/stripe"
	"github.com/tollgate/tollgate/entitlements/stripe/stripetest"
	"github.com/tollgate/tollgate/storekit"
	"github.com/tollgate/tollgate/storekit/storekittest"
	"github.com/tollgate/tollgate/tiers"
)

const gracePeriod = 16 * 24 * time.Hour

// notification is one that a platform has yet to deliver.
type notification interface {
	Notify(ctx context.Context, svc *entitlements.Service) error
}

// fakePurchase gives the three fakes' purchases one shape. A one-time purchase has only id and refund.
type fakePurchase struct {
	id     string
	refund func() notification

	periodEnd                    func() time.Time
	renew, fail, recover, cancel func() notification
	expire                       func(unpaid bool) notification
}

var sellers = map[string]func(m *Market, order Order, product tiers.Product, token string) (fakePurchase, notification){
	apple.Platform:      (*Market).sellAtApple,
	googleplay.Platform: (*Market).sellAtGoogle,
	stripe.Platform:     (*Market).sellAtStripe,
}

func notifying[N notification](step func() N) func() notification {
	return func() notification { return step() }
}

type appleNotification struct{ event *storekittest.Event }

func (n appleNotification) Notify(ctx context.Context, svc *entitlements.Service) error {
	return svc.Notify(ctx, apple.Platform, http.Header{}, fmt.Appendf(nil, `{"signedPayload":%q}`, n.event.SignedNotification()))
}

func (m *Market) sellAtApple(order Order, product tiers.Product, token string) (fakePurchase, notification) {
	asked := storekittest.Order{
		ProductID: order.ProductID, AccountToken: token, Period: order.Period, Trial: order.Trial, Type: appleType(product),
		Price: storekit.Milliunits(10 * order.Cents), Currency: order.Currency,
	}
	if order.Once {
		bought := m.AppStore.Buy(asked)
		refund := func() notification { return appleNotification{bought.Refund()} }
		return fakePurchase{id: bought.Transaction().OriginalTransactionID, refund: refund}, appleNotification{bought}
	}
	s, latest := m.AppStore.Subscribe(asked)
	begin := func(period *storekittest.Event) notification {
		latest = period
		return appleNotification{period}
	}
	return fakePurchase{
		id:        s.ID(),
		periodEnd: func() time.Time { return latest.Transaction().ExpiresDate.Time() },
		refund:    func() notification { return appleNotification{latest.Refund()} },
		renew:     func() notification { return begin(s.Renew()) },
		recover:   func() notification { return begin(s.Recover()) },
		fail:      func() notification { return appleNotification{s.FailToRenew(gracePeriod)} },
		cancel:    func() notification { return appleNotification{s.DisableAutoRenew()} },
		expire: func(unpaid bool) notification {
			if unpaid {
				return appleNotification{s.Expire(storekit.SubtypeBillingRetry)}
			}
			return appleNotification{s.Expire(storekit.SubtypeVoluntary)}
		},
	}, appleNotification{latest}
}

// appleType is that of a product that is bought once.
func appleType(product tiers.Product) storekit.ProductType {
	switch {
	case product.Duration > 0:
		return storekit.NonRenewing
	case Renews(product):
		return storekit.NonConsumable
	}
	return storekit.Consumable
}

func (m *Market) sellAtGoogle(order Order, _ tiers.Product, token string) (fakePurchase, notification) {
	productID, plan, _ := strings.Cut(order.ProductID, ":")
	asked := googleplaytest.Order{ProductID: productID, AccountToken: token, Price: 10_000 * order.Cents, Currency: order.Currency}
	if order.Once {
		asked.PurchaseOptionID = plan
		purchase, bought := m.Play.Buy(asked)
		return fakePurchase{id: purchase.Token(), refund: notifying(purchase.Refund)}, bought
	}
	asked.BasePlanID, asked.Period, asked.Trial = plan, order.Period, order.Trial
	s, bought := m.Play.Subscribe(asked)
	return fakePurchase{
		id: s.Token(), periodEnd: s.ExpiresAt,
		refund: notifying(s.Revoke), renew: notifying(s.Renew), recover: notifying(s.Renew), cancel: notifying(s.Cancel),
		fail:   func() notification { return s.EnterGrace(gracePeriod) },
		expire: func(bool) notification { return s.Expire() },
	}, bought
}

func (m *Market) sellAtStripe(order Order, _ tiers.Product, token string) (fakePurchase, notification) {
	asked := stripetest.Order{
		PriceID: order.ProductID, AccountToken: token, Period: order.Period, Trial: order.Trial,
		Amount: order.Cents, Currency: strings.ToLower(order.Currency),
	}
	if order.Once {
		purchase, bought := m.Stripe.Buy(asked)
		return fakePurchase{id: purchase.ID(), refund: notifying(purchase.Refund)}, bought
	}
	s, bought := m.Stripe.Subscribe(asked)
	return fakePurchase{
		id: s.ID(), periodEnd: s.ExpiresAt,
		renew: notifying(s.Renew), recover: notifying(s.Pay), fail: notifying(s.FailRenewal), cancel: notifying(s.Cancel),
		expire: func(bool) notification { return s.Expire() },
		refund: func() notification {
			ended := s.Expire() // at Stripe a refund alone ends nothing
			if payment := s.Payment(); payment != nil {
				return payment.Refund()
			}
			return ended
		},
	}, bought
}
