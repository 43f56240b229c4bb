// What we change in Swagger UI's behaviour. The browser gets each function as text, so none can use a value from
// outside itself. The types are the little of Swagger UI that they touch.

type PathMethod = [path: string, method: string];
type Plugin = Record<string, object>;

/** A map of Immutable.js. */
interface Tree {
  getIn(path: string[]): Tree | undefined;
  keySeq(): { first(): string };
}

interface System {
  React: {
    Fragment: unknown;
    createElement(type: unknown, props: object | null, ...children: unknown[]): unknown;
    useEffect(effect: () => void, causes: unknown[]): void;
  };
  specSelectors: {
    specJson(): Tree;
    parameterValues(route: PathMethod): { get(key: string): unknown };
  };
  oas3Selectors: {
    requestBodyValue(...route: PathMethod): unknown;
    requestContentType(...route: PathMethod): string;
    activeExamplesMember(...place: [...PathMethod, string, string]): string | null;
  };
  oas3Actions: Record<
    'setRequestBodyValue' | 'setRetainRequestBodyValueFlag' | 'setActiveExamplesMember',
    (change: object) => void
  >;
}

type Action<Change> = (change: Change) => void;

/** Folds away all but a route's first three parameters, which keeps Execute near the top. */
function foldOptions({ React }: System): Plugin {
  const make = React.createElement;
  const details = make('details', null, make('summary', null, 'More options'));
  const fold = make('tr', { className: 'fold' }, make('td', { colSpan: 2 }, details));
  return {
    wrapComponents: {
      parameterRow: (Row: unknown) => (props: { specPath: { last(): string } }) =>
        make(React.Fragment, null, props.specPath.last() === '3' && fold, make(Row, props)),
    },
  };
}

/** The service refuses an option with two values, so filling in its box takes it out of a JSON body. */
function preferBoxes(): Plugin {
  const execute =
    (original: Action<object>, { specSelectors, oas3Selectors, oas3Actions }: System) =>
    (request: { path: string; method: string }) => {
      const pathMethod: PathMethod = [request.path, request.method];
      const boxes = specSelectors.parameterValues(pathMethod);
      let members: [string, unknown][] = [];
      try {
        members = Object.entries(JSON.parse(oas3Selectors.requestBodyValue(...pathMethod) as string));
      } catch {
        // Any other body goes as it is.
      }
      // The box named after an array picks a member, and does not replace it.
      const kept = members.filter(
        ([name, value]) => typeof value === 'object' || !boxes.get(`query.${name}`),
      );
      if (kept.length < members.length)
        oas3Actions.setRequestBodyValue({
          pathMethod,
          value: JSON.stringify(Object.fromEntries(kept), null, 2),
        });
      original(request);
    };
  return { statePlugins: { spec: { wrapActions: { execute } } } };
}

/** Swagger UI keeps one body for all types, and keeps files after the page has stopped showing them. */
function resetBodies({ React }: System): Plugin {
  const setRequestContentType =
    (original: Action<object>, { specSelectors, oas3Actions }: System) =>
    (change: { value: string; pathMethod: PathMethod }) => {
      const { value: type, pathMethod } = change;
      const examples = ['paths', ...pathMethod, 'requestBody', 'content', type, 'examples'];
      const name = specSelectors.specJson().getIn(examples)?.keySeq().first();
      original(change);
      oas3Actions.setActiveExamplesMember({
        name,
        pathMethod,
        contextType: 'requestBody',
        contextName: 'requestBody',
      });
      oas3Actions.setRetainRequestBodyValueFlag({ pathMethod, value: false });
      oas3Actions.setRequestBodyValue({ pathMethod, value: undefined });
    };
  const RequestBody =
    (Body: unknown) =>
    (props: {
      contentType: string;
      isExecute: boolean;
      requestBodyValue: unknown;
      onChange(to?: string): void;
    }) => {
      React.useEffect(() => {
        if (props.requestBodyValue instanceof Object) props.onChange();
      }, [props.isExecute]);
      return React.createElement(Body, { ...props, key: props.contentType });
    };
  return {
    statePlugins: { oas3: { wrapActions: { setRequestContentType } } },
    wrapComponents: { RequestBody },
  };
}

/** Choosing an example of a request shows the example of its reply, which has the same name. */
function pairExamples(): Plugin {
  const setActiveExamplesMember =
    (original: Action<object>, { oas3Selectors }: System) =>
    (change: { name?: string; pathMethod: PathMethod; contextType: string }) => {
      const before = oas3Selectors.activeExamplesMember(...change.pathMethod, 'requestBody', 'requestBody');
      original(change);
      if (change.contextType === 'requestBody' && change.name !== before)
        original({ ...change, contextType: 'responses', contextName: '200' });
    };
  return { statePlugins: { oas3: { wrapActions: { setActiveExamplesMember } } } };
}

/** Swagger UI would decode a .npy file as text, call lines of JSON broken, and lay out a reply of any length. */
function showReplies({ React }: System): Plugin {
  const make = React.createElement;
  const longestShown = 500_000;
  const responseBody =
    (Body: unknown) => (props: { content: string | Blob; contentType: string; headers: object }) => {
      const { content, contentType, headers } = props;
      const extension = /npy|npz|ndjson|json/.exec(contentType)?.[0] ?? 'txt';
      const asFile = { 'content-disposition': `attachment; filename="reply.${extension}"`, ...headers };
      if (typeof content !== 'string') return make(Body, { ...props, headers: asFile });
      if (content.length <= longestShown)
        return make(Body, extension === 'json' ? props : { ...props, contentType: 'text' });
      return make(
        React.Fragment,
        null,
        make(Body, { ...props, headers: asFile }),
        make('p', null, `The reply has ${content.length.toLocaleString('en')} characters. It begins:`),
        make('pre', { className: 'microlight' }, `${content.slice(0, 1000)}…`),
      );
    };
  return { wrapComponents: { responseBody } };
}

export const PLUGINS = [foldOptions, preferBoxes, resetBodies, pairExamples, showReplies];
