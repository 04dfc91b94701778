package httpapi_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/httpapi"
)

// echoShop puts what it was asked for in its links. Package stripe tests the routes with its own shop.
type echoShop struct{}

func (echoShop) CheckoutURL(_ context.Context, accountID string, order entitlements.Order) (string, error) {
	return fmt.Sprintf("https://shop.invalid/%s/%s/%d/%s", accountID, order.ProductID, order.Quantity, order.IdempotencyKey), nil
}

func (echoShop) PortalURL(_ context.Context, accountID string) (string, error) {
	return "https://shop.invalid/" + accountID, nil
}

func TestCheckoutAndThePortalNeedAShop(t *testing.T) {
	r := newRig(t)
	checkout := as("u1", "POST /v1/checkout", `{"product_id": "pack"}`)
	r.ok(checkout).has("url=https://shop.invalid/u1/pack/1/")
	r.do(checkout.keyed(strings.Repeat("k", 256))).fails(badRequest)
	r.configure(httpapi.Config{Identify: r.identify})
	r.serve(r.api, checkout).fails(notFound)
	r.serve(r.api, as("u1", "POST /v1/portal", "")).fails(notFound)
}
