package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/entitlements/googleplay/googleplaytest"
	"github.com/tollgate/tollgate/entitlements/stripe/stripetest"
	"github.com/tollgate/tollgate/storekit"
	"github.com/tollgate/tollgate/storekit/storekittest"
	"github.com/tollgate/tollgate/testdata/testenv"
)

func serveFake(t *testing.T, fake http.Handler) (url string) {
	s := httptest.NewServer(fake)
	t.Cleanup(s.Close)
	return s.URL
}

// diagnose returns a line for each finding, and requires a fix for each failure.
func diagnose(t *testing.T, env map[string]string, status int, flags ...string) string {
	t.Helper()
	out, _ := tollgateWith(t, env, status, slices.Concat([]string{"doctor", "-json", "-db", "memory"}, flags)...)
	var result struct{ Findings []finding }
	require.NoError(t, json.Unmarshal([]byte(out), &result))
	var lines []string
	for _, f := range result.Findings {
		assert.True(t, f.Verdict != failed || f.Fix != "", "%v", f)
		lines = append(lines, strings.Join([]string{string(f.Verdict), f.Check, f.Detail, f.Fix}, " | "))
	}
	return strings.Join(lines, "\n")
}

// appleAt serves a fake that posts each test notification to webhook, unless that is nil.
func appleAt(t *testing.T, now func() time.Time, webhook http.Handler) (*storekittest.AppStore, []string) {
	fake, err := storekittest.New(storekittest.Config{Now: now})
	require.NoError(t, err)
	url := serveFake(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if notices := fake.Notices(); webhook != nil && len(notices) > 0 {
			notices[len(notices)-1].Deliver(webhook, "/v1/webhooks/apple")
		}
		fake.ServeHTTP(w, r)
	}))
	key := fake.ClientConfig().Key
	return fake, []string{
		"-apple-api-url", url, "-bundle-id", "com.example.app", "-app-apple-id", "1234", "-apple-root", writeFile(t, "root.der", string(fake.Root().Raw)),
		"-apple-key", writeFile(t, "key.p8", string(key.PrivateKey)), "-apple-key-id", key.KeyID, "-apple-issuer", key.IssuerID,
	}
}

var accepting = http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})

func TestDoctorTriesAppleAndWaitsForItsTestNotification(t *testing.T) {
	fake, flags := appleAt(t, time.Now, accepting)
	found := diagnose(t, nil, 0, flags...)
	assert.Contains(t, found, "ok | apple | your server took a test notification")
	assert.Contains(t, found, "ok | clock | it is within a minute of Apple's")
	assert.Contains(t, found, "warning | apple | purchases that Apple did not sign")

	assert.Regexp(t, `FAILED \| apple .*In-App Purchase key`, diagnose(t, nil, 1, append(flags, "-apple-key-id", "OTHERKEY12")...))
	assert.Regexp(t, `FAILED \| apple .*missing.p8`, diagnose(t, nil, 1, append(flags, "-apple-key", filepath.Join(t.TempDir(), "missing.p8"))...))
	assert.Regexp(t, `FAILED \| apple .*-app-apple-id`, diagnose(t, nil, 1, append(flags, "-app-apple-id", "99")...))
	fake.Fail(storekittest.Fault{Times: 1, Status: http.StatusUnauthorized})
	assert.Contains(t, diagnose(t, nil, 0, flags...), "only Sandbox takes the key")
	fake.Fail(storekittest.Fault{Times: 1, Code: storekit.CodeNotificationURLNotFound})
	assert.Regexp(t, `FAILED \| apple .*set the version 2 notification URL`, diagnose(t, nil, 1, flags...))

	_, flags = appleAt(t, time.Now, http.NotFoundHandler())
	assert.Regexp(t, `FAILED \| apple .*not delivered.*the server refused it`, diagnose(t, nil, 1, flags...))
	_, flags = appleAt(t, time.Now, nil)
	assert.Regexp(t, `FAILED \| apple`, diagnose(t, nil, 1, append(flags, "-wait", "300ms")...))
	_, flags = appleAt(t, func() time.Time { return time.Now().Add(2 * time.Minute) }, accepting)
	assert.Regexp(t, `FAILED \| clock \| it is \w+ behind Apple's`, diagnose(t, nil, 1, flags...))
}

func TestDoctorTriesGooglePlay(t *testing.T) {
	fake, err := googleplaytest.New(googleplaytest.Config{})
	require.NoError(t, err)
	config := fake.ProviderConfigAt(serveFake(t, fake))
	flags := []string{
		"-google-api-url", config.APIURL, "-google-jwks-url", config.JWKSURL,
		"-google-package", config.PackageName, "-google-credentials", writeFile(t, "key.json", string(config.Credentials)),
	}
	found := diagnose(t, nil, 0, flags...)
	assert.Contains(t, found, "ok | google")
	assert.Contains(t, found, "warning | google | every push will be refused")
	assert.Contains(t, diagnose(t, nil, 1, append(flags, "-google-package", "com.example.other")...), "FAILED | google")
	fake.Fail(googleplaytest.Fault{PathContains: "voided", Status: http.StatusUnauthorized, Reason: "permissionDenied"})
	assert.Regexp(t, `FAILED \| google .*may not read voided purchases.*view financial data`, diagnose(t, nil, 1, flags...))
	fake.ClearFaults()
	fake.Fail(googleplaytest.Fault{PathContains: "voided", Status: http.StatusForbidden, Reason: "accessNotConfigured"})
	assert.Regexp(t, `FAILED \| google .*accessNotConfigured.*Developer API on`, diagnose(t, nil, 1, flags...))
}

func TestDoctorTriesStripe(t *testing.T) {
	fake := stripetest.New(stripetest.Config{TestMode: true})
	fake.AddPrice("price_known", 0)
	config := fake.ProviderConfigAt(serveFake(t, fake))
	env := map[string]string{"TOLLGATE_STRIPE_KEY": config.Key, "TOLLGATE_STRIPE_WEBHOOK_SECRET": config.WebhookSecrets[0]}
	flags := []string{"-stripe-api-url", config.APIURL, "-catalog", writeFile(t, "tiers.yml", shopCatalog+"  price_known: {tier: pro}\n  price_typo: {tier: pro}")}
	found := diagnose(t, env, 0, flags...)
	assert.Contains(t, found, "ok | stripe")
	assert.Contains(t, found, "it is a test key")
	assert.Contains(t, found, "Stripe has no price price_typo |")

	fake.Fail(stripetest.Fault{PathContains: "/v1/disputes", Status: http.StatusForbidden})
	assert.Contains(t, diagnose(t, env, 1, flags...), "FAILED | stripe | the key may not read disputes |")
	env["TOLLGATE_STRIPE_KEY"] = "sk_test_revoked"
	found = diagnose(t, env, 1, flags...)
	assert.Regexp(t, `FAILED \| stripe .*401`, found)
	assert.NotContains(t, found, "revoked")
}

func TestDoctorTriesTheStoreAndTheCatalog(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db string) {
		assert.Regexp(t, `FAILED \| database .*start tollgate serve once`, diagnose(t, nil, 1, "-db", db))
		stock(t, db)
		found := diagnose(t, nil, 0, "-db", db, "-catalog", writeFile(t, "tiers.yml", "tiers: {free: {}}"))
		assert.Contains(t, found, "ok | format | it is 2")
		assert.Contains(t, found, "warning | catalog | it differs from the one in force")
		assert.Contains(t, found, "warning | platforms")
		assert.Equal(t, strings.HasPrefix(db, "postgres"), strings.Contains(found, "within a minute of the database's"))
	})
	old, catalog := firstRelease(t)
	assert.Contains(t, diagnose(t, nil, 0, "-db", old, "-catalog", writeFile(t, "tiers.yml", catalog)), "warning | format | it is 1")

	out, _ := tollgate(t, 1, "doctor", "-db", writeFile(t, "notes.txt", "not a database, though long enough"), "-catalog", writeFile(t, "tiers.yml", "tiers: ["))
	assert.Regexp(t, `FAILED +catalog .*not valid YAML.*\n +Fix: .*\nFAILED +database .*not a SQLite database`, out)
}

func TestDoctorTriesRedis(t *testing.T) {
	notRedis := strings.Replace(serveFake(t, http.NotFoundHandler()), "http:", "redis:", 1)
	assert.Contains(t, diagnose(t, nil, 1, "-redis", notRedis, "-wait", "300ms"), "FAILED | redis")
	assert.Contains(t, diagnose(t, nil, 0, "-redis", testenv.RedisURL(t)), "ok | redis")
}
