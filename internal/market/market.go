// Package market sells a catalog's products through the three fake platforms, and delivers their
// notifications to a Service. It is behind package entitlementstest, the command's dev and the demo.
package market

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/apple"
	"github.com/tollgate/tollgate/entitlements/googleplay"
	"github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/entitlements/stripe"
	"github.com/tollgate/tollgate/entitlements/stripe/stripetest"
	"github.com/tollgate/tollgate/storekit/storekittest"
	"github.com/tollgate/tollgate/tiers"
)

// Config says how a Market reaches its host.
type Config struct {
	// MoveClock sets the Service's clock to a later time.
	MoveClock func(ctx context.Context, to time.Time) error
	// Announce, unless it is nil, is told of each purchase before the Service is.
	Announce func(ctx context.Context, key entitlements.PurchaseKey) error
	// FirstAppleID is as in [storekittest.Config].
	FirstAppleID int64
}

// Market is the three fakes, registered with one Service. It is safe for concurrent use.
type Market struct {
	AppStore *storekittest.AppStore
	Play     *googleplaytest.Play
	Stripe   *stripetest.Stripe

	svc    *entitlements.Service
	config Config
}

// playKey is shared, since it is slow to make.
var playKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// New registers the fakes with svc, which must have no platforms yet.
func New(svc *entitlements.Service, config Config) (*Market, error) {
	m := &Market{svc: svc, config: config, Stripe: stripetest.New(stripetest.Config{Now: svc.Now})}
	key, err := playKey()
	if err != nil {
		return nil, err
	}
	if m.AppStore, err = storekittest.New(storekittest.Config{Now: svc.Now, FirstID: config.FirstAppleID}); err != nil {
		return nil, err
	}
	if m.Play, err = googleplaytest.New(googleplaytest.Config{Now: svc.Now, Key: key}); err != nil {
		return nil, err
	}
	_, appleErr := apple.New(svc, apple.ConfigFor(m.AppStore))
	_, googleErr := googleplay.New(svc, m.Play.ProviderConfig())
	_, stripeErr := stripe.New(svc, m.Stripe.ProviderConfig())
	return m, errors.Join(appleErr, googleErr, stripeErr)
}

// Order is a purchase to make.
type Order struct {
	// AccountID is opened as a registered account if it does not exist.
	AccountID, ProductID string
	// Platform defaults to the one that the catalog names for the product, and then to Apple.
	Platform string
	// Once makes it a single payment, and not a subscription.
	Once bool
	// Period is 30 days by default. Trial, where set, makes the first period a free trial of this length.
	Period, Trial time.Duration
	// Cents is the price in hundredths of Currency. Each fake has a default for both.
	Cents    int64
	Currency string
	// Unlisted lets the product be one that the catalog lacks, and NoToken makes the purchase an orphan.
	Unlisted, NoToken bool
}

// Renews reports whether a product can be sold as a subscription.
func Renews(product tiers.Product) bool { return !product.IsPack() && product.Duration == 0 }

// Sell makes a purchase, and returns once the Service has heard of it.
func (m *Market) Sell(ctx context.Context, order Order) (*Sale, error) {
	product, listed := m.svc.Catalog().Product(order.ProductID)
	if !listed && !order.Unlisted {
		return nil, invalid("the catalog has no product %.100q", order.ProductID)
	}
	order.Platform = cmp.Or(order.Platform, product.Platform, apple.Platform)
	sell, known := sellers[order.Platform]
	switch {
	case !known:
		return nil, invalid("the platform is %.40q, and must be apple, google or stripe", order.Platform)
	case order.Period < 0 || order.Trial < 0:
		return nil, invalid("a period or a trial cannot be negative")
	case order.Once && order.Trial > 0:
		return nil, invalid("only a subscription has a free trial")
	}
	token, err := m.tokenOf(ctx, order.AccountID)
	if err != nil {
		return nil, err
	}
	if order.NoToken {
		token = ""
	}
	purchase, bought := sell(m, order, product, token)
	sale := &Sale{
		Order: order, market: m, fake: purchase, state: active,
		Key: entitlements.PurchaseKey{Platform: order.Platform, Environment: entitlements.Production, ID: purchase.id},
	}
	if order.Once {
		sale.state = paid
	}
	if m.config.Announce != nil {
		if err := m.config.Announce(ctx, sale.Key); err != nil {
			return nil, err
		}
	}
	if err := bought.Notify(ctx, m.svc); err != nil {
		return nil, err
	}
	return sale, nil
}

// tokenOf leaves a guest a guest, which Open as registered would not.
func (m *Market) tokenOf(ctx context.Context, accountID string) (string, error) {
	status, err := m.svc.Status(ctx, accountID)
	if errors.Is(err, entitlements.ErrNotFound) {
		status, err = m.svc.Open(ctx, accountID, entitlements.Registered)
	}
	return status.AppAccountToken, err
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", entitlements.ErrInvalidRequest, fmt.Sprintf(format, args...))
}
