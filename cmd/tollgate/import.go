package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/importer"
	"github.com/tollgate/tollgate/internal/server"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/tiers"
)

var importCommand = subcommand{
	name: "import", args: "FILE", summary: "bring in accounts from a CSV file, or from RevenueCat's export", setup: true, json: true,
	about: "The columns are account_id and, as needed, account_type, created_at, app_account_token, credits.METER,\n" +
		"used.METER, platform and purchase_id. A bad row skips its account, and the status is then 1.\n" +
		"It may be stopped and run again: an account gets its credits once.",
	example: "tollgate import -catalog tiers.yml -db tollgate.db -dry-run users.csv",
	define: func(f *flag.FlagSet) action {
		var options importer.Options
		f.BoolVar(&options.DryRun, "dry-run", false, "check every row, with the platforms too, and write nothing")
		f.IntVar(&options.Rate, "rate", 0, "the most `purchases` a second to ask each platform about (default 20 Apple, 10 Google Play, 5 Stripe)")
		return func(ctx context.Context, c *call) error { return importFile(ctx, c, options) }
	},
}

type importResult struct {
	DryRun bool `json:"dry_run"`
	importer.Report
	Problems []importer.Problem `json:"problems"`
}

// maxListedProblems bounds the list in the result. Standard error has them all.
const maxListedProblems = 10_000

func importFile(ctx context.Context, c *call, options importer.Options) error {
	if options.Rate < 0 {
		return usagef("-rate cannot be negative")
	}
	file, err := os.Open(c.args[0])
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	how := writing
	if options.DryRun {
		how = readOnly
	}
	use := func(svc *entitlements.Service) error { return importInto(ctx, c, svc, file, options) }
	err = c.withService(ctx, how, use)
	if options.DryRun && errors.Is(err, os.ErrNotExist) && c.setup.CatalogFile() != "" {
		return c.withEmptyService(ctx, use)
	}
	return err
}

// withEmptyService stands in for a database that does not exist yet, and that a dry run must not create.
func (c *call) withEmptyService(ctx context.Context, use func(*entitlements.Service) error) error {
	catalog, err := tiers.Load(c.setup.CatalogFile())
	if err != nil {
		return err
	}
	svc, err := c.follow(ctx, server.Storage{Store: memory.New()}, catalog)
	if err != nil {
		return err
	}
	svc.Logger().Warn("the database does not exist yet, so the file is checked against an empty one")
	return use(svc)
}

func importInto(ctx context.Context, c *call, svc *entitlements.Service, file *os.File, options importer.Options) error {
	if _, err := c.setup.AddPlatforms(svc); err != nil {
		return err
	}
	name, progress := shown(file.Name()), progressLine{out: c.stderr, shown: isTerminal(c.stderr)}
	result := importResult{DryRun: options.DryRun, Problems: []importer.Problem{}}
	options.Progress = progress.update
	options.Problem = func(p importer.Problem) {
		progress.clear()
		fmt.Fprintf(c.stderr, "%s:%d: %s%s\n", name, p.Line, p.Cause, outcomeOf(p))
		if len(result.Problems) < maxListedProblems {
			result.Problems = append(result.Problems, p)
		}
	}
	report, stopped := importer.Run(ctx, svc, file, options)
	progress.clear()
	if unreadable, ok := errors.AsType[*importer.FileError](stopped); ok && report.RowsDone == 0 {
		return fmt.Errorf("%s:%d: %w; nothing was imported", name, max(unreadable.Line, 1), unreadable.Err)
	}
	result.Report = report
	switch err := c.print(result, result.write); {
	case err != nil:
		return err
	case stopped != nil:
		return fmt.Errorf("%w; run it again to go on", stopped)
	case report.Refused+report.LeftOut > 0:
		return errFindings
	}
	return nil
}

func outcomeOf(p importer.Problem) string {
	switch {
	case p.AccountID == "":
		return ""
	case p.LeftOut:
		return fmt.Sprintf(" (left out of account %.80q)", p.AccountID)
	}
	return fmt.Sprintf(" (account %.80q is skipped)", p.AccountID)
}

func (r importResult) write(w io.Writer) {
	if r.DryRun {
		fmt.Fprintln(w, "A dry run: nothing was written.")
	}
	fmt.Fprintf(w, "%d of %s: %s imported, %d imported before, %d refused; %s\n", r.RowsDone, counted(r.Rows, "row", "rows"),
		counted(r.Imported, "account", "accounts"), r.Repeated, r.Refused, counted(r.Purchases, "purchase", "purchases"))
	if r.BalancesAdded > 0 {
		fmt.Fprintf(w, "%s got credits or counts\n", counted(r.BalancesAdded, "account", "accounts"))
	}
	if r.BalancesSkipped > 0 {
		fmt.Fprintf(w, "%s had credits or counts from an earlier import, and got no more\n", counted(r.BalancesSkipped, "account", "accounts"))
	}
	if r.LeftOut+r.PassedOver > 0 {
		fmt.Fprintf(w, "%s with access left out; %d passed over as tests, or as ended and unknown to a platform\n", counted(r.LeftOut, "row", "rows"), r.PassedOver)
	}
}

// progressLine is one line that is drawn over itself, if it is shown at all.
type progressLine struct {
	out     io.Writer
	shown   bool
	drawnAt time.Time
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (p *progressLine) update(r importer.Report) {
	if p.shown && time.Since(p.drawnAt) > 200*time.Millisecond {
		p.drawnAt = time.Now()
		fmt.Fprintf(p.out, "\r\x1b[K%d of %s, %s refused", r.RowsDone, counted(r.Rows, "row", "rows"), counted(r.Refused, "account", "accounts"))
	}
}

func (p *progressLine) clear() {
	if !p.drawnAt.IsZero() {
		p.drawnAt = time.Time{}
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
