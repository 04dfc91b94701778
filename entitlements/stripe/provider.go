// Package stripe sells subscriptions, add-ons and packs through Stripe.
//
// An event or a receipt only names an object. The provider then asks Stripe for all of the purchase,
// so the order in which events arrive makes no difference. A receipt is the id of a Checkout Session,
// a product is the id of a price, and an account travels in metadata under [TokenKey].
//
// Package stripetest is a fake Stripe for tests.
package stripe

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/outbound"
)

const (
	// Platform is the name under which the provider is registered.
	Platform = "stripe"
	// APIVersion is asked for in every request. A webhook endpoint may have any version.
	APIVersion = "2026-05-27.dahlia"
	// TokenKey is the key, in a subscription's or a Checkout Session's metadata, of the app account token.
	TokenKey = "app_account_token"
)

// Config sets up a [Provider].
type Config struct {
	// Key is a secret or restricted API key. Its mode decides the environment: with a test key every
	// purchase is in the sandbox, and counts only as the catalog's policy allows.
	Key string
	// WebhookSecrets has the endpoint's signing secret, and during a roll the old one as well.
	WebhookSecrets []string
	// APIURL defaults to https://api.stripe.com. Only a loopback address may have plain HTTP.
	APIURL string
	// HTTPClient defaults to one that waits 10 seconds for an answer. Redirects are never followed.
	HTTPClient *http.Client
	// RetryPause is about the wait before a failed request is tried again, and doubles before the third
	// and last try. It defaults to 250 milliseconds.
	RetryPause time.Duration
	// BackgroundRate is the most requests a minute that reconciliation and replay make. It defaults to
	// 600, which leaves most of Stripe's limit, also in a sandbox, to everything else.
	BackgroundRate int

	// ClientReference reads a Checkout Session's client_reference_id as the app account token where the
	// metadata has none, which is how Payment Links and pricing tables name the buyer. The buyer can
	// alter it, and so give the purchase to any account whose token they know.
	ClientReference bool
	// LookupKeys lets the catalog list a price by its lookup key. A price that is listed by its id stays so.
	LookupKeys bool
	// Filter is for a Stripe account that sells other things too. It is asked about each price that the
	// catalog does not list, and a purchase with no price that is listed or accepted is ignored.
	// By default all are stored, so that they count once they are listed.
	Filter func(Price) bool
	// CreditNotes counts a paid invoice's credit notes as refunds, also where they go to the customer's
	// balance or are paid outside Stripe. The webhook endpoint must then send [Provider.EventTypes].
	CreditNotes bool
	// PausedCollection says what a period is worth for which pause_collection asks no payment.
	PausedCollection PauseMeaning
	// CancelOnErasure turns a subscription's renewal off when its owner is erased. The key must be able to write subscriptions.
	CancelOnErasure bool
}

// PauseMeaning is what a seller means by pausing a subscription's collection. Time that was paid for is never affected.
type PauseMeaning int

// The meanings of a pause.
const (
	// PauseKeepsTier keeps the tier, with no credits and no fresh allowance. It is the default.
	PauseKeepsTier PauseMeaning = iota
	// PauseSuspends gives no access until collection is resumed.
	PauseSuspends
	// PauseIsFree counts a renewal as paid if its invoice is void or uncollectible and no payment was tried.
	PauseIsFree
)

// Provider is Stripe, registered with a Service. It is safe for concurrent use.
type Provider struct {
	reader
	// background is for the work that nobody waits for, and is paced.
	background      reader
	secrets         [][]byte
	cancelOnErasure bool
}

// adapter is the Provider as the Service sees it.
type adapter struct{ *Provider }

var (
	_ entitlements.Finder         = adapter{}
	_ entitlements.Refresher      = adapter{}
	_ entitlements.Replayer       = adapter{}
	_ entitlements.TaskRunner     = adapter{}
	_ entitlements.ErasureHandler = adapter{}

	keyShape    = regexp.MustCompile(`^[sr]k_(live|test)_[!-~]+$`)
	secretShape = regexp.MustCompile(`^whsec_[!-~]+$`)
	idShape     = regexp.MustCompile(`^[A-Za-z0-9_]{1,255}$`)
)

// New checks config and registers the provider with svc. It makes no network call.
func New(svc *entitlements.Service, config Config) (*Provider, error) {
	key := keyShape.FindStringSubmatch(strings.TrimSpace(config.Key))
	switch {
	case svc == nil:
		return nil, invalid("a service is required")
	case key == nil:
		return nil, invalid("Key must begin with sk_live_, sk_test_, rk_live_ or rk_test_, and hold no space")
	case len(config.WebhookSecrets) == 0:
		return nil, invalid("WebhookSecrets needs the endpoint's signing secret")
	case config.RetryPause < 0 || config.RetryPause > time.Minute:
		return nil, invalid("RetryPause must be from 0 to a minute")
	case config.BackgroundRate < 0:
		return nil, invalid("BackgroundRate is negative")
	case config.PausedCollection < PauseKeepsTier || config.PausedCollection > PauseIsFree:
		return nil, invalid("PausedCollection is none of the meanings of a pause")
	}
	base := strings.TrimRight(cmp.Or(config.APIURL, "https://api.stripe.com"), "/")
	if !outbound.SafeURL(base) {
		return nil, invalid("APIURL must be an https URL, or http on a loopback address, with no user or query")
	}
	p := &Provider{reader: reader{svc: svc, live: key[1] == "live", lastStamp: new(atomic.Int64)}, cancelOnErasure: config.CancelOnErasure}
	p.options = options{
		clientReference: config.ClientReference, lookupKeys: config.LookupKeys, filter: config.Filter,
		creditNotes: config.CreditNotes, pause: config.PausedCollection,
	}
	for i, secret := range config.WebhookSecrets {
		secret = strings.TrimSpace(secret)
		if !secretShape.MatchString(secret) {
			return nil, invalid("WebhookSecrets[%d] must begin with whsec_, and hold no space", i)
		}
		p.secrets = append(p.secrets, []byte(secret))
	}
	p.api = client{
		base:  base,
		key:   key[0],
		http:  outbound.Client(config.HTTPClient, 10*time.Second),
		retry: retryAround(cmp.Or(config.RetryPause, 250*time.Millisecond)),
	}
	p.background = p.reader
	p.background.api.limiter = outbound.NewLimiter(time.Minute/time.Duration(cmp.Or(config.BackgroundRate, 600)), 1)
	if err := svc.Register(adapter{p}); err != nil {
		return nil, err
	}
	return p, nil
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: stripe: %s", entitlements.ErrInvalidRequest, fmt.Sprintf(format, args...))
}

func (adapter) Platform() string { return Platform }

// ReadReceipt reads what the Checkout Session with this id bought. A session proves only the first
// period of its subscription. One that was never completed gives [entitlements.ErrInvalidRequest].
func (p adapter) ReadReceipt(ctx context.Context, receipt string) (entitlements.News, error) {
	switch {
	case !isID(receipt, "cs_"):
		return entitlements.News{}, invalid("the receipt must be the id of a Checkout Session")
	case isID(receipt, "cs_"+modeName(!p.live)+"_"):
		return entitlements.News{}, p.checkMode("Checkout Session", !p.live)
	}
	news, err := p.readSession(ctx, receipt)
	if err == nil && len(news.Purchases) == 0 {
		err = invalid("the Checkout Session is not complete, or bought nothing")
	}
	return news, err
}

// Find reads a subscription by its id, or any purchase by the id of its PaymentIntent.
func (p adapter) Find(ctx context.Context, id string) (news entitlements.News, err error) {
	switch {
	case isID(id, "sub_"):
		news, err = p.readSubscription(ctx, id)
	case isID(id, "pi_"):
		news, err = p.readPayment(ctx, id)
	default:
		err = invalid("the id must be that of a subscription or a PaymentIntent")
	}
	if err == nil && len(news.Purchases) == 0 {
		err = fmt.Errorf("%w: stripe: the payment is for no subscription and no Checkout Session", entitlements.ErrNotFound)
	}
	news.Presented = ""
	return news, err
}

// isID reports whether text is an id of that kind, and so also safe in a path.
func isID(text, prefix string) bool {
	return len(text) > len(prefix) && strings.HasPrefix(text, prefix) && idShape.MatchString(text)
}
