package console

import (
	"net/http"

	"github.com/tollgate/tollgate/entitlements"
)

const (
	purchasesPerPage = 50
	// pagesTried bounds the empty pages that are passed over in one request.
	pagesTried = 20
)

type figurePage struct {
	frame
	Dates     dateRange
	Tier      string
	Purchases []entitlements.Purchase
	Next      string
}

func figureTitle(figure entitlements.Figure) string {
	switch figure {
	case entitlements.FigureRevenue:
		return "Purchases with a payment"
	case entitlements.FigureRefunds:
		return "Purchases with a refund"
	case entitlements.FigureActiveSubscriptions:
		return "Paid subscriptions at the end"
	case entitlements.FigureActiveTrials:
		return "Free trials at the end"
	case entitlements.FigureTrialsStarted:
		return "Trials started"
	case entitlements.FigureTrialsConverted:
		return "Trials converted"
	case entitlements.FigureChurned:
		return "Subscriptions that churned"
	case entitlements.FigureUnpriced:
		return "Purchases with no known price"
	}
	return ""
}

// showFigure lists the purchases behind a figure, with their accounts.
func (v *visit) showFigure() error {
	dates, err := v.readDates()
	if err != nil {
		return err
	}
	query := entitlements.FigureQuery{
		Figure: entitlements.Figure(v.query.Get(figureParam)), From: dates.First, To: dates.Last, Tier: v.query.Get(tierParam),
		Page: entitlements.Page{Cursor: v.query.Get(afterParam)},
	}
	page := figurePage{frame: v.frame(figureTitle(query.Figure)), Dates: dates, Tier: v.tier(query.Tier)}
	if page.Title == "" {
		return refusal{http.StatusNotFound, "The console has no such figure."}
	}
	for range pagesTried {
		query.Limit = purchasesPerPage - len(page.Purchases)
		var some []entitlements.Purchase
		if some, query.Cursor, err = v.svc.PurchasesBehind(v.ctx, query); err != nil {
			return err
		}
		page.Purchases = append(page.Purchases, some...)
		if query.Cursor == "" || len(page.Purchases) >= purchasesPerPage {
			break
		}
	}
	if query.Cursor != "" {
		page.Next = link(figureParam, string(query.Figure), fromParam, dates.From(), toParam, dates.To(), tierParam, query.Tier, afterParam, query.Cursor)
	}
	return render(v, http.StatusOK, "figure.html", page)
}
