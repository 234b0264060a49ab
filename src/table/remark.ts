/** A sentence for the plan. A warning is one that the user gets even if they asked for quiet. */
export interface Remark {
  text: string;
  isWarning?: boolean;
}

export function note(text: string): Remark {
  return { text };
}

export function warning(text: string): Remark {
  return { text, isWarning: true };
}

/** Remarks as a report has them. */
export interface Remarked {
  notes: string[];
  /** Those of the notes that should not be missed. */
  warnings: string[];
}

export function withRemarks<Report extends object>(
  report: Report & Partial<Remarked>,
  remarks: Remark[],
): Report & Remarked {
  const { notes = [], warnings = [] } = report;
  const textsOf = (some: Remark[]): string[] => some.map(({ text }) => text);
  return {
    ...report,
    notes: [...notes, ...textsOf(remarks)],
    warnings: [...warnings, ...textsOf(remarks.filter(({ isWarning }) => isWarning))],
  };
}
