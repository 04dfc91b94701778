// Package googleplay connects an [entitlements.Service] to Google Play.
//
// A receipt is a purchase token, and a real-time developer notification comes as a Pub/Sub push.
// Neither grants anything: the purchase is read from the Play Developer API, stored, and
// only then acknowledged or consumed. Call [entitlements.Service.Run], which retries that last step,
// since Google refunds a purchase that is not acknowledged within three days.
//
// Package googleplaytest is a fake Google Play for tests.
package googleplay

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/outbound"
)

// Platform is Google Play's name in calls to the Service and in what it stores.
const Platform = "google"

// Scope is the OAuth scope of the Play Developer API.
const Scope = "https://www.googleapis.com/auth/androidpublisher"

// Config describes an app on Google Play. It needs PackageName, and one of Credentials, TokenSource and
// WorkloadIdentity, for a service account that Play Console lets view financial data and manage orders.
type Config struct {
	// PackageName is the app's id, such as "com.example.app".
	PackageName string
	// Credentials is the service account's JSON key file. Access tokens come from its token_uri.
	Credentials []byte

	// PushAudience and PushEmail are the audience and the service account of the Pub/Sub push
	// subscription. Set both or neither. With neither, every push is refused.
	PushAudience string
	PushEmail    string

	// BackgroundRate is the most purchases a minute that reconciliation and replay ask about.
	// It defaults to 1,500, which is half of Google's standard quota.
	BackgroundRate int

	// APIURL defaults to https://androidpublisher.googleapis.com, and JWKSURL, which serves the keys
	// that sign pushes, to https://www.googleapis.com/oauth2/v3/certs. Plain HTTP is for loopback only.
	APIURL  string
	JWKSURL string
	// HTTPClient defaults to one with a timeout of 15 seconds. Redirects are never followed.
	HTTPClient *http.Client

	// TokenSource gives the service account's access tokens, which need the scope [Scope].
	TokenSource oauth2.TokenSource
	// WorkloadIdentity signs in as the service account that Google Cloud runs this process under.
	WorkloadIdentity bool
	// MetadataURL stands in for Google Cloud's metadata server, which WorkloadIdentity asks for tokens.
	MetadataURL string
}

// Provider is Google Play, registered with a Service. Hosts reach it through the Service, as [Platform].
type Provider struct {
	svc         *entitlements.Service
	packageName string
	api         *client
	pushes      *authenticator
	// background and listing keep reconciliation within Google's quotas.
	background, listing *outbound.Limiter
	stamps              stamper
}

// adapter is the Provider as the Service sees it.
type adapter struct{ *Provider }

var (
	_ entitlements.Finder     = adapter{}
	_ entitlements.Refresher  = adapter{}
	_ entitlements.Replayer   = adapter{}
	_ entitlements.TaskRunner = adapter{}
)

// New checks config and registers Google Play with svc. It makes no network call.
func New(svc *entitlements.Service, config Config) (*Provider, error) {
	if svc == nil {
		return nil, fmt.Errorf("%w: googleplay: a Service is required", entitlements.ErrInvalidRequest)
	}
	signIn, signInErr := newSignIn(config)
	if err := errors.Join(config.complete(), signInErr); err != nil {
		return nil, fmt.Errorf("%w: googleplay: %w", entitlements.ErrInvalidRequest, err)
	}
	p := &Provider{
		svc: svc, packageName: config.PackageName,
		api:        newClient(config, signIn),
		pushes:     newAuthenticator(config, svc.Now),
		background: outbound.NewLimiter(time.Minute/time.Duration(config.BackgroundRate), config.BackgroundRate/60),
		// Google allows 30 calls in any 30 seconds.
		listing: outbound.NewLimiter(2*time.Second, 10),
	}
	if err := svc.Register(adapter{p}); err != nil {
		return nil, err
	}
	return p, nil
}

const callTimeout = 15 * time.Second

var packageNameShape = regexp.MustCompile(`^[A-Za-z]\w*(\.[A-Za-z]\w*)+$`)

func (c *Config) complete() error {
	c.APIURL = strings.TrimRight(cmp.Or(c.APIURL, "https://androidpublisher.googleapis.com"), "/")
	c.JWKSURL = cmp.Or(c.JWKSURL, "https://www.googleapis.com/oauth2/v3/certs")
	c.BackgroundRate = cmp.Or(c.BackgroundRate, 1500)
	c.HTTPClient = outbound.Client(c.HTTPClient, callTimeout)

	problems := []error{checkURL("APIURL", c.APIURL), checkURL("JWKSURL", c.JWKSURL)}
	if !packageNameShape.MatchString(c.PackageName) {
		problems = append(problems, fmt.Errorf("PackageName is %.80q, and must be like \"com.example.app\"", c.PackageName))
	}
	if (c.PushAudience == "") != (c.PushEmail == "") {
		problems = append(problems, errors.New("PushAudience and PushEmail must be set together, since either alone lets a stranger push"))
	}
	if c.BackgroundRate < 0 {
		problems = append(problems, errors.New("BackgroundRate is negative"))
	}
	return errors.Join(problems...)
}

func checkURL(name, text string) error {
	if outbound.SafeURL(text) {
		return nil
	}
	return fmt.Errorf("%s must be an https URL, or an http one on loopback, with no user or query", name)
}

func (adapter) Platform() string { return Platform }
