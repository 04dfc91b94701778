// Package stripetest is a fake Stripe, for tests and demos.
//
// It signs events with a secret of its own, so the code under test runs its real checks. Each step of
// a purchase's life is one call, which returns the chief Event of those that Stripe would post.
// Nothing is delivered until the test does so, in any order, any number of times, or never.
//
// The fake does not judge the story it is told, and nothing happens merely because the clock moves.
// A Stripe is also an http.Handler that serves the part of the API that package stripe calls, with
// faults on demand. It starts no goroutine, and is safe for concurrent use.
package stripetest

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate/tollgate/entitlements/stripe"
	"github.com/tollgate/tollgate/internal/faultinject"
)

// Config describes the seller's account. Every field is optional.
type Config struct {
	// TestMode gives it a test key, so that every purchase falls under the catalog's sandbox policy.
	// The default is live mode.
	TestMode bool
	// Now is the clock. The default is time.Now.
	Now func() time.Time
	// ClassicBilling gives subscriptions Stripe's classic billing mode, in which a change of interval
	// restarts the billing cycle. The default is flexible billing, as it is in Checkout.
	ClassicBilling bool
}

// Stripe is a fake of one seller's account, in one mode.
type Stripe struct {
	config            Config
	mode, key, secret string
	routes            http.Handler

	mu               sync.Mutex
	prices           map[string]*priceJSON
	clocks           map[string]*TestClock
	deletedCustomers map[string]bool
	subscriptions    map[string]*Subscription
	// The lists have the oldest first.
	sessions    []*sessionJSON
	invoices    []*invoiceJSON
	payments    []*Payment
	creditNotes []*creditNoteJSON
	events      []eventJSON
	repeats     map[string]repeat
	faults      faultinject.Injector
}

// New returns a Stripe in which nothing has been bought.
func New(config Config) *Stripe {
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Stripe{
		config: config, mode: "live", secret: newID("whsec"),
		prices: map[string]*priceJSON{}, clocks: map[string]*TestClock{}, deletedCustomers: map[string]bool{},
		subscriptions: map[string]*Subscription{}, repeats: map[string]repeat{},
	}
	if config.TestMode {
		s.mode = "test"
	}
	s.key, s.routes = newID("sk_"+s.mode), s.newRoutes()
	return s
}

// ProviderConfig sets up a provider that reaches this fake within the process, with no socket, hardly
// a pause before a retry and hardly a limit in rate.
func (s *Stripe) ProviderConfig() stripe.Config {
	config := s.ProviderConfigAt("https://stripe.invalid")
	config.HTTPClient = &http.Client{Transport: faultinject.Transport{Name: "Stripe", Fake: s}}
	return config
}

// ProviderConfigAt sets up a provider for this fake as it is served at baseURL. Its Key and its one
// webhook secret are also what a server in another process needs.
func (s *Stripe) ProviderConfigAt(baseURL string) stripe.Config {
	return stripe.Config{
		Key: s.key, WebhookSecrets: []string{s.secret}, APIURL: baseURL, RetryPause: time.Microsecond, BackgroundRate: 60_000_000,
	}
}

func (s *Stripe) now() int64 { return s.config.Now().Unix() }

func (s *Stripe) newObject(kind, prefix string) objectJSON {
	return objectJSON{ID: newID(prefix), Object: kind, Live: !s.config.TestMode, Created: s.now()}
}

func newID(prefix string) string { return prefix + "_" + rand.Text()[:24] }

// encode is for this package's own types, which always encode.
func encode[T any](value T) []byte {
	text, _ := json.Marshal(value)
	return text
}
