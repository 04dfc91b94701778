package stripetest

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/stripe"
)

// Event is a notification that Stripe would post. Its body is fixed, and is signed afresh at each delivery.
type Event struct {
	stripe *Stripe
	body   []byte
}

// Publish makes an event of any type about any JSON object, for what the other methods cannot make.
// The API lists it, and learns nothing else from it. An object that is not JSON is sent as null.
func (s *Stripe) Publish(eventType string, object []byte) *Event {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !json.Valid(object) {
		object = nil
	}
	return s.publish(eventType, slices.Clone(object))
}

// publish needs the lock.
func (s *Stripe) publish(eventType string, object []byte) *Event {
	e := eventJSON{objectJSON: s.newObject("event", "evt"), Type: eventType, APIVersion: stripe.APIVersion}
	e.Data.Object = object
	s.events = append(s.events, e)
	return &Event{stripe: s, body: encode(e)}
}

// Header returns the headers of an event with any body, signed now.
func (s *Stripe) Header(body []byte) http.Header {
	now, mac := s.now(), hmac.New(sha256.New, []byte(s.secret))
	mac.Write(fmt.Appendf(nil, "%d.%s", now, body))
	return http.Header{"Stripe-Signature": {fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil))}, "Content-Type": {"application/json"}}
}

// Body returns the request's body. It is the same every time.
func (e *Event) Body() []byte { return slices.Clone(e.body) }

// Header returns the request's headers, with a signature that is good now.
func (e *Event) Header() http.Header { return e.stripe.Header(e.body) }

// Notify hands the event straight to a Service.
func (e *Event) Notify(ctx context.Context, svc *entitlements.Service) error {
	return svc.Notify(ctx, stripe.Platform, e.Header(), e.Body())
}

// Deliver posts the event straight to a handler, at path, and returns the status of its answer.
func (e *Event) Deliver(handler http.Handler, path string) int {
	req, recorder := httptest.NewRequest(http.MethodPost, path, bytes.NewReader(e.body)), httptest.NewRecorder()
	req.Header = e.Header()
	handler.ServeHTTP(recorder, req)
	return recorder.Code
}

// Post posts the event to a URL, and returns the status of the answer.
func (e *Event) Post(ctx context.Context, url string) (int, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(e.body))
	if err != nil {
		return 0, err
	}
	req.Header = e.Header()
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, err
	}
	return resp.StatusCode, resp.Body.Close()
}
