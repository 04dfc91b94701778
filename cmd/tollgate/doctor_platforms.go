package main

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/storekit"
	"github.com/tollgate/tollgate/tiers"
)

func (d *doctor) checkPlatforms(ctx context.Context) error {
	svc, err := d.scratchService(ctx)
	if err != nil {
		return err
	}
	before := len(d.findings)
	d.within(ctx, func(ctx context.Context) { d.checkApple(ctx, svc) })
	d.within(ctx, func(ctx context.Context) { d.checkGoogle(ctx, svc) })
	d.within(ctx, func(ctx context.Context) { d.checkStripe(ctx, svc) })
	if len(d.findings) == before {
		d.doubt("platforms", "none is set up, so nothing can be bought", "give -bundle-id, -google-package or TOLLGATE_STRIPE_KEY")
	}
	return nil
}

// scratchService is one for the providers to register with, which can touch no store of the user's.
func (d *doctor) scratchService(ctx context.Context) (*entitlements.Service, error) {
	catalog := d.catalog
	if catalog == nil {
		var err error
		if catalog, err = tiers.Parse("empty.yml", []byte("tiers: {free: {}}")); err != nil {
			return nil, err
		}
	}
	return entitlements.New(ctx, catalog, memory.New(), entitlements.Config{Logger: slog.New(slog.DiscardHandler)})
}

const (
	appleKeyFix = "give -apple-key the .p8 file of an In-App Purchase key, with its -apple-key-id and -apple-issuer, " +
		"from App Store Connect under Users and Access, Integrations"
	appleURLFix = "in App Store Connect, under App Information, set the version 2 notification URL to https://YOUR-HOST/v1/webhooks/apple"
)

func (d *doctor) checkApple(ctx context.Context, svc *entitlements.Service) {
	provider, err := d.setup.AddApple(svc)
	if err != nil {
		d.fail("apple", err.Error(), "correct the flag or the file that this names; "+appleKeyFix)
		return
	}
	if provider == nil {
		return
	}
	if d.setup.TrustsTestCertificates() {
		d.doubt("apple", "purchases that Apple did not sign are accepted", "launch without -apple-root and -apple-xcode-cert")
	}
	if provider.Client() == nil {
		d.doubt("apple", "with no key, no test notification can be asked for, and missed ones are never made up for", appleKeyFix)
		return
	}
	asked, client := time.Now(), provider.Client().In(storekit.Production)
	token, err := client.RequestTestNotification(ctx)
	if errors.Is(err, storekit.ErrBadCredentials) {
		client = provider.Client().In(storekit.Sandbox)
		if token, err = client.RequestTestNotification(ctx); err == nil {
			d.doubt("apple", "only Sandbox takes the key, as it is until an app's first release", "run doctor again once the app is on sale")
		}
	}
	switch refusal, _ := errors.AsType[*storekit.APIError](err); {
	case errors.Is(err, storekit.ErrBadCredentials):
		d.fail("apple", err.Error(), "see that -bundle-id and the clock are right, and "+appleKeyFix)
	case refusal != nil && refusal.Code == storekit.CodeNotificationURLNotFound:
		d.fail("apple", err.Error(), appleURLFix)
	case err != nil:
		d.fail("apple", err.Error(), "see that this machine can reach Apple's API, and try again")
	default:
		d.pass("apple", "the key is accepted")
		d.awaitAppleTest(ctx, client, token, asked)
	}
}

func (d *doctor) awaitAppleTest(ctx context.Context, client *storekit.Client, token string, asked time.Time) {
	sent, err := pollAppleTest(ctx, client, token)
	switch {
	case err != nil && (ctx.Err() != nil || errors.Is(err, storekit.ErrRetryable)):
		d.fail("apple", "Apple has not said what became of the test notification", "try again, with a longer -wait")
		return
	case err != nil:
		d.fail("apple", "the test notification: "+err.Error(), "see that -bundle-id, -app-apple-id and the clock are right, and leave -apple-root out")
		return
	}
	d.compareClock("Apple's", asked, sent.Notification.SignedDate.Time())
	result := sent.SendAttempts[len(sent.SendAttempts)-1].Result
	if result == "SUCCESS" {
		d.pass("apple", "your server took a test notification")
		return
	}
	fix := "see that the server is running and that the internet reaches it over TLS; " + appleURLFix
	if result == "UNSUCCESSFUL_HTTP_RESPONSE_CODE" {
		fix = "the server refused it, and its log says why: give it the same -bundle-id and -app-apple-id, and ask for no sign-in on /v1/webhooks/apple"
	}
	d.fail("apple", "the test notification was not delivered: "+result, fix)
}

// pollAppleTest returns once Apple has tried to deliver the notification. The client keeps to Apple's rate limit.
func pollAppleTest(ctx context.Context, client *storekit.Client, token string) (*storekit.SentNotification, error) {
	for {
		sent, err := client.TestNotificationStatus(ctx, token)
		if err != nil && !errors.Is(err, storekit.ErrNotFound) {
			return nil, err
		}
		if err == nil && len(sent.SendAttempts) > 0 {
			return sent, nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Second):
		}
	}
}

func (d *doctor) checkGoogle(ctx context.Context, svc *entitlements.Service) {
	provider, err := d.setup.AddGoogle(svc)
	if err != nil {
		d.fail("google", err.Error(), "give -google-credentials a service account's JSON key file, and -google-package the app's id")
		return
	}
	if provider == nil {
		return
	}
	const permissionFix = "in Play Console let the service account view financial data and manage orders"
	switch report, err := provider.CheckAccess(ctx); {
	case err != nil:
		d.fail("google", err.Error(), "see that -google-package is right and the key is not deleted, turn the Google Play Android Developer API on, and "+permissionFix)
	case len(report.Forbidden) > 0:
		d.fail("google", "the service account may not read "+strings.Join(report.Forbidden, ", "), "see that -google-package is right, and "+permissionFix)
	default:
		d.pass("google", "the service account may read the app's purchases")
	}
	if !d.setup.TakesGooglePushes() {
		d.doubt("google", "every push will be refused", "give -google-push-audience and -google-push-email")
	}
}

func (d *doctor) checkStripe(ctx context.Context, svc *entitlements.Service) {
	const keyFix = "set TOLLGATE_STRIPE_KEY to a secret or restricted key from Stripe's dashboard"
	provider, _, err := d.setup.AddStripe(svc)
	if err != nil {
		d.fail("stripe", err.Error(), keyFix+", and TOLLGATE_STRIPE_WEBHOOK_SECRET to the endpoint's signing secret")
		return
	}
	if provider == nil {
		return
	}
	report, err := provider.CheckAccess(ctx)
	switch {
	case err != nil:
		d.fail("stripe", err.Error(), keyFix+", and see that this machine can reach Stripe")
		return
	case len(report.Forbidden) > 0:
		d.fail("stripe", "the key may not read "+strings.Join(report.Forbidden, ", "), "let the restricted key read those, in Stripe's dashboard")
	default:
		d.pass("stripe", "the key may read all that is needed")
	}
	if !report.Live {
		d.doubt("stripe", "it is a test key, whose purchases count only as policy.sandbox allows", "launch with a live key")
	}
	if len(report.UnknownPrices) > 0 {
		d.doubt("stripe", "Stripe has no price "+strings.Join(report.UnknownPrices, ", "), "list the prices of the key's own mode in the catalog")
	}
}
