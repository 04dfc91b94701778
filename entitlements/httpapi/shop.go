package httpapi

import (
	"cmp"
	"context"

	"github.com/tollgate/tollgate/entitlements"
)

// Shop makes the links of POST /v1/checkout and /v1/portal. Package stripe has one.
type Shop interface {
	// CheckoutURL returns the page on which the account can pay for an order. The order is as the app gave it,
	// with a Quantity of 1 or more, and may name a product that the catalog lacks.
	CheckoutURL(ctx context.Context, accountID string, order entitlements.Order) (string, error)
	// PortalURL returns the page on which the account can change or cancel what it has bought.
	PortalURL(ctx context.Context, accountID string) (string, error)
}

const (
	maxQuantity = 1000
	maxKey      = 255
)

type linkAnswer struct {
	URL string `json:"url"`
}

func (a *API) checkout(r *request, caller Caller) (linkAnswer, error) {
	body, err := decode[struct {
		ProductID string `json:"product_id"`
		Quantity  *int64 `json:"quantity"`
	}](r, ignoreUnknown)
	quantity, key := *cmp.Or(body.Quantity, new(int64(1))), r.Header.Get("Idempotency-Key")
	switch {
	case err != nil:
		return linkAnswer{}, err
	case body.ProductID == "":
		return linkAnswer{}, invalid("product_id is missing")
	case quantity < 1 || quantity > maxQuantity:
		return linkAnswer{}, invalid("the quantity is %d, and must be from 1 to %d", quantity, maxQuantity)
	case len(key) > maxKey || len(r.Header.Values("Idempotency-Key")) > 1:
		return linkAnswer{}, invalid("a request may have one Idempotency-Key, of at most %d bytes", maxKey)
	}
	if err := a.admit(r.Context(), caller); err != nil {
		return linkAnswer{}, err
	}
	order := entitlements.Order{ProductID: body.ProductID, Quantity: quantity, IdempotencyKey: key}
	link, err := a.config.Shop.CheckoutURL(r.Context(), caller.AccountID, order)
	return linkAnswer{link}, err
}

func (a *API) portal(r *request, caller Caller) (linkAnswer, error) {
	if err := a.admit(r.Context(), caller); err != nil {
		return linkAnswer{}, err
	}
	link, err := a.config.Shop.PortalURL(r.Context(), caller.AccountID)
	return linkAnswer{link}, err
}
