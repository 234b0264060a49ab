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
